// The start page: the stored plants, a place to drop a workbook, and the examples.

import { download, uploads } from "../api/files.js";
import { apiError, call, get, post } from "../api/http.js";
import { planSummary } from "../plan/standing.js";
import { banner } from "../ui/banner.js";
import { askName, askToDelete, Dialog } from "../ui/dialog.js";
import { button, fill, h, named } from "../ui/dom.js";
import { dropZone, takeDrops } from "../ui/drop.js";
import { errorBox, noteList } from "../ui/errors.js";
import { menuButton } from "../ui/menu.js";
import { count, listing, storedAt } from "../ui/words.js";

/** @import { Example, Plant, Server } from "../api/types.js" */

/** The plan that was changed last. @param {Plant} plant */
export const latestPlan = (plant) =>
  plant.plans.reduce((a, b) => (Date.parse(a.update_time ?? "") > Date.parse(b.update_time ?? "") ? a : b));

/** @param {Server} server */
export async function homePage(server) {
  const stored = h("section", { "aria-label": "Your plants" });
  const outcome = h("div", { class: "load-outcome" });
  let loading = false;

  /** @param {string} what @param {() => Promise<unknown>} work */
  async function attempt(what, work) {
    if (loading) return;
    loading = true;
    fill(
      outcome,
      h("p", { class: "loading", role: "status" }, h("span", { class: "spinner" }), named(`Loading ${what}…`)),
    );
    try {
      await work();
      fill(outcome);
    } catch (error) {
      fill(outcome, errorBox(apiError(error), `Could not load ${what}.`));
      outcome.scrollIntoView({ block: "nearest" });
    } finally {
      loading = false;
    }
  }

  async function listPlants() {
    /** @type {{plants?: Plant[]}} */
    const { plants = [] } = await get("plants");
    stored.hidden = !plants.length;
    fill(
      stored,
      h("h2", {}, "Your plants"),
      h(
        "ul",
        { class: "card plants" },
        plants.map((plant) => plantRow(plant, listPlants)),
      ),
    );
  }

  /** @param {object} source */
  async function create(source) {
    /** @type {{plant: Plant, warnings?: string[]}} */
    const { plant, warnings } = await post("plants", source);
    const action = () => location.assign(`#${plant.name}`);
    if (!warnings) return action();
    await listPlants();
    new Dialog("Loaded, with warnings", "wide").show(noteList(warnings), {
      label: "Open the plant",
      action,
      cancel: "Close",
    });
  }

  const load = (/** @type {File[]} */ files) =>
    attempt(listing(files.map((file) => file.name)), async () => create({ files: await uploads(files, server) }));

  /** @param {Example} example */
  const exampleCard = ({ id, title = id, description }) =>
    button([h("b", {}, title), h("small", {}, description)], () => attempt(title, () => create({ example: id })), {
      class: "example",
    });

  const [{ examples = [] }] = await Promise.all([get("examples"), listPlants()]);
  const template = button("Download the template", () => attempt("the template", () => download("template")), {
    class: "link",
  });
  const main = h(
    "main",
    { class: "home" },
    h(
      "header",
      {},
      h("h1", {}, "Plan your tanks and lines"),
      h("p", {}, "Load a plant and press Plan. Then drag any lot, and see at once what that costs."),
    ),
    stored,
    h(
      "section",
      {},
      h(
        "div",
        { class: "heading" },
        h("h2", {}, "Load a plant"),
        h("p", {}, "No workbook yet? ", template, " and fill it in."),
      ),
      dropZone(
        {
          title: "Drop a workbook here, or choose one",
          hint: "An .xlsx workbook, its sheets as .csv files, or a .json problem",
          multiple: true,
        },
        load,
      ),
      outcome,
    ),
    h(
      "section",
      {},
      h("h2", {}, "Or start from an example"),
      h("div", { class: "examples" }, examples.map(exampleCard)),
    ),
    h("footer", {}, `Lotwise ${server.version ?? ""}`),
  );
  const page = h("div", { class: "page" }, banner(), main);
  takeDrops(page, load);
  return page;
}

/** @param {Plant} plant @param {() => Promise<void>} changed */
function plantRow(plant, changed) {
  const plan = latestPlan(plant);
  const rename = () =>
    askName("Rename the plant", "Rename", plant.title, (title) => call("PATCH", plant.name, { title }).then(changed));
  const warning = [h("b", {}, named(plant.title)), ` will be deleted with its ${count(plant.plans.length, "plan")}.`];
  const remove = () => askToDelete("Delete the plant", warning, () => call("DELETE", plant.name).then(changed));
  const entries = [
    { label: "Rename…", action: rename },
    { label: "Delete…", action: remove },
  ];
  return h(
    "li",
    {},
    h(
      "a",
      { href: `#${plan.name}` },
      h("b", {}, named(plant.title)),
      h("span", {}, named(plan.title), ` · ${planSummary(plan)}`),
      h("span", {}, count(plant.plans.length, "plan")),
      h("span", {}, storedAt(plant.update_time)),
    ),
    menuButton("", () => entries, {
      class: "quiet",
      "aria-label": `Rename or delete ${plant.title}`,
      "data-key": plant.name,
    }),
  );
}
