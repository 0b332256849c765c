"""The sheets for materials, slow periods and work in progress, as a planner fills them in."""

from lotwise_client.files import read_problem
from tests.sheets.samples import DATED, faults, workbook

TWO_STAGES = {
    "Recipes": [["Recipe", "Prep", "Prep speed (L/h)", "Rest (h)"], ["r", 10, 600, 2]],
    "Products": [["Product", "Recipe", "Initial stock"], ["A", "r", 50], ["B", "r"]],
    "Materials": [["Material", "Stock"], ["Sugar", 100], ["Caps"]],
}


def test_a_planners_units_dates_and_spelling_are_understood(tmp_path):
    sheets = {
        "Tanks": [
            ["Tank", "Lines", "Outlets", "Holds over", "Opening batch", "Opening batch size"],
            ["T", "L", 2, "yes", "R", "300 L"],
        ],
        "Material use": [["Recipe", "Product", "Material", "Amount"], ["R", None, "sugar", 0.1]],
        "Receipts": [["Material", "Qty", "Delivery date"], ["caps", 5000, "13.03.2027"]],
        "Expiries": [["SKU", "Qty", "Best before"], ["a", 20, "2027-03-04"]],
        "Under way": [["Product", "Line", "Quantity", "End"], ["B", "L", 30, "2027-03-01 07:30"]],
        "Equipment": [["Equipment", "Count", "Busy until (h)"], ["Skid", 2, "1,5; 2027-03-01 06:20"]],
        "Speed factors": [["Line", "Week", "Factor"], ["l", "2027-03-09", 0.8]],
    }
    sheets["Tanks"][0].append("Opening batch ready")
    sheets["Tanks"][1].append("2027-03-01 04:00")
    problem = read_problem(workbook(tmp_path, **DATED, **TWO_STAGES, **sheets))
    (recipe,), (tank,), (line,) = problem.plant.recipes, problem.plant.tanks, problem.plant.lines
    assert (recipe.prep_speed, recipe.rest_minutes) == (10, 120)
    assert [(use.material, use.amount) for use in recipe.uses] == [("Sugar", 0.1)]
    assert dict(tank.opening.batch) == {"recipe": "r", "size": 300, "prep_end": -120}
    assert [(each.period, each.factor) for each in line.speed_factors] == [("W2", 0.8)]
    assert [(each.material, each.at) for each in problem.receipts] == [("Caps", "2027-03-13")]
    assert [(each.product, each.at) for each in problem.expiries] == [("A", "2027-03-04")]
    assert (problem.under_way[0].end, problem.plant.equipment[0].busy_until) == (90, (90, 20))


def test_each_bad_use_of_a_material_is_named_by_its_cell(tmp_path):
    uses = [
        ["Recipe", "Product", "Material", "Amount"],
        ["r", "A", "Caps", 1],
        [None, None, "Caps", 1],
        [None, "C", "Caps", 1],
        [None, "A", "Cups", 1],
        [None, "B", "Caps", None],
    ]
    found = faults(read_problem, workbook(tmp_path, **TWO_STAGES, **{"Material use": uses}))
    expected = {
        "Material use!B2": "names a recipe and a product",
        "Material use!A3": "no recipe and no product",
        "Material use!B4": "there is no product 'C'",
        "Material use!C5": "'Cups'",
        "Material use!D6": "Amount is empty",
    }
    assert found.keys() == expected.keys()
    assert [place for place, words in expected.items() if words not in found[place]] == []


def test_a_mixers_matrix_is_between_recipes(tmp_path):
    sheets = {
        "Recipes": [["Recipe", "Prep"], ["A", 10], ["B", 10]],
        "Products": [["Product", "Recipe"], ["A", "A"], ["B", "B"]],
        "Tanks": [["Tank", "Lines"], ["T", "L"]],
        "Equipment": [["Equipment", "Prep on", "Changeover table"], ["Mixer", "T", "Washes"]],
        "Changeovers": [["From / to", "A", "B"], ["A", None, 20], ["B", 45, None]],
    }
    (table,) = read_problem(workbook(tmp_path, **sheets)).plant.changeover_tables
    assert (table.id, [entry.minutes for entry in table.recipe_entries]) == ("Washes", [20, 45])
