"""A tiny plant with the limit lifted that a shortfall names, to see by exhaustive search whether it helps."""

import copy

from lotwise.domain.schedule import ShortfallCause as Cause

LIMITS = Cause.LINE_FULL, Cause.TANK_FULL, Cause.NO_MATERIAL


def names_a_limit(shortfall):
    return shortfall.cause in LIMITS and "would not help" not in shortfall.message


def lifted(fields, shortfall):
    fields = copy.deepcopy(fields)
    plant, named = fields["plant"], shortfall.resources
    if shortfall.cause is Cause.NO_MATERIAL:
        for row in (*plant["recipes"], *plant["products"]):
            row.pop("uses", None)
        return fields
    plant["equipment"] = [row for row in plant.get("equipment", []) if row["id"] not in named]
    for resource in (row for row in (*plant["lines"], *plant["tanks"]) if row["id"] in named):
        if f"{resource['id']} is at its cap" in shortfall.message:
            _raise_caps(resource, fields["periods"])
        else:
            _free_its_time(fields, resource)
    return fields


def _raise_caps(resource, periods):
    for row in (resource, *periods):
        for cap in {"max_lots_per_period", "max_runs_per_period", "max_runs"} & row.keys():
            row[cap] += 1


def _free_its_time(fields, resource):
    """It never stops, is cleaned in next to no time, and works ten times as fast."""
    plant = fields["plant"]
    resource.pop("downtimes", None)
    resource.get("opening", {}).pop("free_from", None)
    cleanings = [resource[name] for name in ("startup", "periodic_cleaning") if name in resource]
    for table in (t for t in plant["changeover_tables"] if t["id"] == resource.get("changeover_table")):
        cleanings += [*table["product_entries"], *table["recipe_entries"], table.get("fallback", {})]
    for cleaning in cleanings:
        cleaning["minutes"] = min(cleaning.get("minutes", 0), 0.5)
    for lot in (lot for lot in fields.get("under_way", []) if lot["line"] == resource["id"]):
        lot["end"] = 1
    if "lines" not in resource:
        for row in (row for row in (resource, *resource["rates"]) if "speed" in row):
            row["speed"] *= 10
        return
    for recipe in plant["recipes"]:
        recipe.update(prep_minutes=0.5, rest_minutes=0, prep_speed=10_000)
    for line in (line for line in plant["lines"] if line["id"] in resource["lines"]):
        line["buffer_size"] = 10_000
