// The plan on show, kept in step with the stored one. A change shows only once the server has stored it.

import { apiError, ApiError, get, pause, post } from "../api/http.js";
import { dialogIsOpen } from "../ui/dialog.js";
import { changeSince } from "./outcome.js";
import { isRunning } from "./standing.js";

/** @import { EditResult, Plan, Plant, Server, View } from "../api/types.js" */
/** @import { Outcome } from "./outcome.js" */
/** @typedef {"view" | "state" | "outcome"} Change The plan's content; its titles, job and saving; the last message. */

const LOOK_EVERY_SECONDS = 3;
const LOOK_PATIENCE_SECONDS = 15;

export class OpenPlan {
  /** @type {"" | "silent" | "deleted"} Why the stored plan cannot be reached. */
  trouble = "";
  /** Changes on their way to the server, a count. */
  saving = 0;
  /** @type {Outcome | null} */
  outcome = null;
  /** @type {EditResult} The edit that led to the view, if one did. */
  lastEdit = {};
  /** @type {View | null} The best plan of the search under way, which is not stored yet. */
  #best = null;
  #events = new EventTarget();
  /** @type {Promise<unknown>} */
  #queue = Promise.resolve();
  /** Counts what this window has sent and shown, so that an answer that was overtaken can be told. */
  #turn = 0;
  /** Counts the failed changes. Those that queue behind one were meant for a plan that never came about. */
  #failures = 0;
  /** Whether a change went out and no answer came. */
  #inDoubt = false;

  /** @param {Server} server @param {Plant} plant @param {View} view @param {AbortSignal} signal Ends it. */
  constructor(server, plant, view, signal) {
    this.server = server;
    this.plant = plant;
    this.view = view;
    this.signal = signal;
    addEventListener("focus", () => this.look(), { signal });
    addEventListener("beforeunload", (event) => this.saving && event.preventDefault(), { signal });
    this.#keepLooking();
  }

  get plan() {
    return this.view.plan;
  }

  /** What the chart and the lists show. */
  get shown() {
    return this.#best ?? this.view;
  }

  /** Shows a search's best plan so far, until the stored plan is next shown. @param {View} best */
  showBest(best) {
    this.#best = best;
    this.#tell("view");
  }

  get running() {
    return isRunning(this.plan);
  }

  /** Whether it can be changed now. */
  get free() {
    return !this.running && !this.trouble;
  }

  /** Calls `draw` now, and after each such change. @param {Change[]} changes @param {() => void} draw */
  on(changes, draw) {
    for (const change of changes) this.#events.addEventListener(change, draw, { signal: this.signal });
    draw();
  }

  /** @param {Outcome | null} outcome */
  say(outcome) {
    this.outcome = outcome;
    this.#tell("outcome");
  }

  /**
   * Sends a change after those before it, and shows the plan that comes back.
   * Throws an ApiError if it was not stored.
   * @param {string} verb
   * @param {object} [body]
   * @returns {Promise<{answer: any, before: View}>}
   */
  change(verb, body = {}) {
    const failures = this.#failures;
    this.#count(1);
    const sent = this.#queue.then(() => {
      if (failures !== this.#failures) throw new ApiError("OVERTAKEN", "The change before this one failed.");
      return this.#send(verb, body);
    });
    this.#queue = sent.catch(() => {});
    return sent.finally(() => this.#count(-1));
  }

  /**
   * A call on the revision that is on show. If another window has replaced that, it shows the new one and throws.
   * @param {string} verb
   * @param {object} body
   */
  async ask(verb, body) {
    try {
      return await post(`${this.plan.name}:${verb}`, { etag: this.plan.etag, ...body });
    } catch (caught) {
      const error = apiError(caught);
      this.#noteTrouble(error);
      if (error.reason !== "PLAN_CHANGED" && error.reason !== "PLAN_BUSY") throw error;
      this.#sayChanged(await this.reload());
      const did = this.running ? "is planning" : "has changed";
      throw new ApiError(error.reason, `Another window ${did} this plan. You now see its version.`);
    }
  }

  /** Fetches the stored plan and shows it. Returns the view that it replaces. */
  async reload() {
    const view = await get(this.plan.name);
    const before = this.view;
    this.#show(view);
    return before;
  }

  /** Asks the server whether it is there, and what other windows have done. */
  async look() {
    const turn = this.#turn;
    try {
      /** @type {Plant} */
      const plant = await get(this.plant.name, LOOK_PATIENCE_SECONDS);
      if (turn !== this.#turn || this.saving) return;
      const stored = plant.plans.find((plan) => plan.name === this.plan.name);
      this.plant = plant;
      this.#setTrouble(stored ? "" : "deleted");
      if (stored) await this.#follow(stored);
    } catch (error) {
      this.#noteTrouble(apiError(error));
    }
  }

  /** @param {string} verb @param {object} body */
  async #send(verb, body) {
    const before = this.view;
    const answer = await this.ask(verb, body).catch((error) => {
      this.#inDoubt = apiError(error).reason === "NO_ANSWER";
      this.#failures++;
      throw error;
    });
    if (answer.display) this.#show(answer, answer.edit);
    else if (answer.plans) this.#takePlant(answer);
    else if (answer.etag) this.view = { ...this.view, plan: answer };
    return { answer, before };
  }

  /** The plant after this window has published the plan. @param {Plant} plant */
  #takePlant(plant) {
    this.plant = plant;
    const plan = plant.plans.find(({ name, etag }) => name === this.plan.name && etag === this.plan.etag);
    if (plan) this.view = { ...this.view, plan };
  }

  /** @param {Plan} stored */
  async #follow(stored) {
    // The end of a job is for `Run` to tell. Under a dialog the plan stays, so that what is confirmed is what was seen.
    if (this.running) return;
    const inDoubt = this.#inDoubt;
    this.#inDoubt = false;
    if (stored.etag === this.plan.etag) {
      if (inDoubt)
        this.say({
          kind: "notice",
          title: "The server is back, without your last change.",
          text: "Make it again. All before it is kept.",
        });
      this.view = { ...this.view, plan: stored };
      return this.#tell("state");
    }
    if (dialogIsOpen()) return;
    const turn = this.#turn;
    const view = await get(this.plan.name);
    if (turn !== this.#turn) return;
    const before = this.view;
    this.#show(view);
    this.#sayChanged(before);
  }

  /** @param {View} before */
  #sayChanged(before) {
    if (this.running) return;
    const { undo, redo } = this.plan;
    const text = redo ? `Undone there: ${redo}.` : undo && `Its last step: ${undo}.`;
    this.say({
      kind: "notice",
      title: "The stored plan has changed, and you now see it.",
      text,
      ...changeSince(before, this.view),
    });
  }

  async #keepLooking() {
    for (;;) {
      await pause(LOOK_EVERY_SECONDS);
      if (this.signal.aborted) return;
      if (!document.hidden) await this.look();
    }
  }

  /** @param {View} view @param {EditResult} [edit] */
  #show(view, edit = {}) {
    this.#turn++;
    this.view = view;
    this.#best = null;
    this.lastEdit = edit;
    this.#tell("view");
    if (this.outcome?.offers?.length) this.say(null); // They were meant for the plan before.
  }

  /** @param {number} step */
  #count(step) {
    this.#turn++;
    this.saving += step;
    this.#tell("state");
  }

  /** @param {ApiError} error */
  #noteTrouble({ reason }) {
    if (reason === "NO_ANSWER" || reason === "DATABASE_UNAVAILABLE") this.#setTrouble("silent");
    if (reason === "PLANT_NOT_FOUND" || reason === "PLAN_NOT_FOUND") this.#setTrouble("deleted");
  }

  /** @param {OpenPlan["trouble"]} trouble */
  #setTrouble(trouble) {
    if (trouble === this.trouble) return;
    this.trouble = trouble;
    this.#tell("state");
  }

  /** @param {Change} change */
  #tell(change) {
    this.#events.dispatchEvent(new Event(change));
  }
}
