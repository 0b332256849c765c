// A search for a plan: starts it, follows it (also one that another window started), stops it, and says how it ended.

import { apiError, get, pause, post } from "../api/http.js";
import { count, figure, sentence } from "../ui/words.js";
import { sayFailure } from "./editing.js";
import { changeSince } from "./outcome.js";

/** @import { Operation, Progress, View } from "../api/types.js" */
/** @import { OpenPlan } from "./open_plan.js" */
/** @import { Outcome } from "./outcome.js" */

const ASK_EVERY_SECONDS = 0.4;
const SHOW_EVERY_SECONDS = 2;
const CANCELLED = 1;

export class Run extends EventTarget {
  /** @type {Progress} */
  progress = {};
  /** @type {[number, number][]} The second and the cost of each better plan that this window has seen. */
  costs = [];
  #open;
  #followed = "";
  #stopping = false;
  #shown = { cost: NaN, until: 0 };

  /** It fires "progress". @param {OpenPlan} open */
  constructor(open) {
    super();
    this.#open = open;
    open.on(["view", "state"], () => {
      const job = open.plan.job;
      if (job && !job.done && job.name !== this.#followed) this.#follow(job.name);
    });
    if (open.plan.job && cameToNothing(open.view)) this.#follow(open.plan.job.name);
  }

  get stopping() {
    return this.#stopping || Boolean(this.progress.stop_requested);
  }

  /** @param {number} seconds @param {boolean} improve Whether to start from the plan on show. */
  async start(seconds, improve) {
    const open = this.#open;
    if (!open.free || open.saving) return;
    await open
      .change("solve", { options: { time_limit_seconds: seconds }, improve })
      .catch((error) => sayFailure(open, error));
  }

  /** @param {"stop" | "cancel"} how A stop keeps the best plan so far. */
  async end(how) {
    this.#stopping = true;
    this.dispatchEvent(new Event("progress"));
    await post(`${this.#followed}:${how}`).catch((error) => {
      this.#stopping = false;
      this.#open.say({ kind: "failed", title: "The search was not stopped.", text: sentence(apiError(error).message) });
    });
  }

  /** @param {string} name */
  async #follow(name) {
    const open = this.#open;
    this.#followed = name;
    this.#stopping = false;
    this.#shown = { cost: NaN, until: 0 };
    this.costs = [];
    this.#note(open.plan.job?.metadata ?? {});
    open.say(null);
    while (!open.signal.aborted && this.#followed === name && open.trouble !== "deleted") {
      try {
        const operation = await this.#ask(name);
        if (!operation.done) this.#showBest();
        else {
          const before = await open.reload();
          if (open.plan.job?.name !== name || !open.running) return open.say(ending(operation, before, open.view));
        }
      } catch (error) {
        apiError(error); // The page says by itself that the server is silent, and the job outlives a restart.
        await pause(2);
      }
      await pause(ASK_EVERY_SECONDS);
    }
  }

  /** Drawing a plan takes time from the search, so the longer it takes, the more seldom it is done. */
  async #showBest() {
    const [open, shown, { cost }, began] = [this.#open, this.#shown, this.progress, performance.now()];
    if (cost === undefined || cost === shown.cost || began < shown.until || this.stopping || document.hidden) return;
    shown.until = Infinity;
    /** @type {View | undefined} */
    const best = await get(`${open.plan.name}:best`).catch((error) => void apiError(error));
    shown.until = began + Math.max(1000 * SHOW_EVERY_SECONDS, 10 * (performance.now() - began));
    if (!best?.display.figures || !open.running || shown !== this.#shown) return;
    shown.cost = cost;
    open.showBest(best);
  }

  /** @param {string} name @returns {Promise<Operation>} */
  async #ask(name) {
    const operation = await get(name).catch((error) => {
      if (apiError(error).reason !== "JOB_NOT_FOUND") throw error;
      return { name, done: true, error: { message: "Its job was deleted." } };
    });
    this.#note(operation.metadata ?? {});
    return operation;
  }

  /** @param {Progress} progress */
  #note(progress) {
    this.progress = progress;
    const { cost, elapsed_seconds: seconds = 0 } = progress;
    if (cost !== undefined && cost !== this.costs.at(-1)?.[1]) this.costs.push([seconds, cost]);
    this.dispatchEvent(new Event("progress"));
  }
}

/** Whether the last thing that happened to the plan is a search that gave it no schedule. @param {View} view */
function cameToNothing({ plan, display }) {
  const { state, cost, end_time: ended = "" } = plan.job?.metadata ?? {};
  const fruitless =
    state === "JOB_STATE_FAILED" || (state === "JOB_STATE_SUCCEEDED" && cost === undefined && !display.conflict);
  return fruitless && Date.parse(ended) >= Date.parse(plan.update_time ?? "");
}

/** @param {Operation} operation @param {View} before @param {View} after @returns {Outcome} */
function ending({ error, response, metadata }, before, after) {
  const unchanged = "Nothing was changed.";
  if (error?.code === CANCELLED) return { kind: "notice", title: "The search was cancelled.", text: unchanged };
  if (error)
    return { kind: "failed", title: "The search failed.", text: `${sentence(error.message ?? "")} ${unchanged}` };
  if (response?.status === "SCHEDULE_STATUS_INFEASIBLE") {
    return {
      kind: "refused",
      title: "No plan can keep all the rules.",
      text: "The panel on the right lists what conflicts.",
    };
  }
  const figures = after.display.figures;
  if (response?.status === "SCHEDULE_STATUS_NOT_FOUND" || !figures) {
    return {
      kind: "failed",
      title: "No plan was found in that time.",
      text: `One may exist: allow a longer search. ${unchanged}`,
    };
  }
  const change = changeSince(before, after);
  const lots = count(after.display.chart.lots.length, "lot");
  const title = `${metadata?.stop_requested ? "Stopped and kept" : "Planned"}: ${lots} at a cost of ${figure(figures.cost)}.`;
  if (figures.optimal) return { kind: "done", title, text: "It is proven that no plan costs less.", ...change };
  const dearer = (change.cost ?? 0) > 0.005 && !before.violations;
  return {
    kind: "done",
    title,
    text: dearer ? "The plan before was cheaper: Undo brings it back." : undefined,
    ...change,
  };
}
