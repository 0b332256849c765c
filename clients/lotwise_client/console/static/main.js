// Shows the page that the address names: "#plants/ID/plans/ID" is a plan, "#plants/ID" a plant's latest, else the start.

import { access, apiError, get } from "./api/http.js";
import { homePage, latestPlan } from "./home/page.js";
import { signInPage } from "./home/sign_in.js";
import { OpenPlan } from "./plan/open_plan.js";
import { planPage } from "./plan/page.js";
import { banner } from "./ui/banner.js";
import { button, fill, h } from "./ui/dom.js";
import { carriesFiles } from "./ui/drop.js";
import { errorBox } from "./ui/errors.js";

const root = /** @type {HTMLElement} */ (document.getElementById("page"));
let leaving = new AbortController();

/** Ends all that the page on show is doing. The signal tells the next one when its own turn is over. */
function leave() {
  leaving.abort();
  leaving = new AbortController();
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  document.title = "Lotwise";
  return leaving.signal;
}

/** @param {HTMLElement} page */
function show(page) {
  fill(root, page);
  /** @type {HTMLElement | null} */ (page.querySelector("[data-focus]"))?.focus();
}

async function route() {
  const signal = leave();
  show(plainPage(h("p", { class: "loading", role: "status" }, h("span", { class: "spinner" }), "Opening…")));
  const page = await addressedPage(signal).catch((error) => failurePage(apiError(error)));
  if (!signal.aborted) show(page);
}

/** @param {AbortSignal} signal */
async function addressedPage(signal) {
  if ((await get("access")).token_needed) return signInPage(route);
  const [, plantName, planPart] = /^#(plants\/[\w-]+)(\/plans\/[\w-]+)?$/.exec(location.hash) ?? [];
  if (!plantName) return homePage(await get("server"));
  const asked = get(plantName);
  const planName = planPart ? plantName + planPart : latestPlan(await asked).name;
  const [server, plant, view] = await Promise.all([get("server"), asked, get(planName)]);
  if (!signal.aborted) history.replaceState(null, "", `#${view.plan.name}`);
  return planPage(new OpenPlan(server, plant, view, signal));
}

/** @param {import("./api/http.js").ApiError} error */
function failurePage(error) {
  const gone = error.reason.endsWith("_NOT_FOUND");
  return plainPage(
    h("h1", {}, gone ? "This plan is not here" : "This page could not be opened"),
    gone ? h("p", {}, "It was deleted, or it belongs to someone else.") : errorBox(error),
    gone
      ? h("a", { href: "#", "data-focus": true }, "All plants")
      : button("Try again", route, { class: "primary", "data-focus": true }),
  );
}

/** @param {...import("./ui/dom.js").Child} content */
const plainPage = (...content) => h("div", { class: "page" }, banner(), h("main", { class: "narrow" }, ...content));

// A file that misses its drop zone would otherwise take the page's place.
addEventListener("dragover", (event) => carriesFiles(event) && event.preventDefault());
addEventListener("drop", (event) => carriesFiles(event) && event.preventDefault());
addEventListener("hashchange", route);
access.addEventListener("refused", () => {
  leave();
  show(signInPage(route));
});
route();
