// Turns drags, keys and forms into edits, one at a time, and holds each one's ghost until the page has its answer.

import { carried } from "./carrying.js";
import { autoScroll, breakdownGesture, hasGrip, moveGesture, onGrip, resizeGesture } from "./drags.js";
import { askBreakdown, askMove, askQuantity, askSplit } from "./forms.js";
import { zoomByKey } from "./pointer.js";
import { lineOf, moving } from "./proposals.js";
import { roundTime } from "./time.js";

/** @import { Edit, Lot, Plan, Row } from "./data.js" */
/** @import { Gesture } from "./drags.js" */
/** @import { Overlay } from "./overlay.js" */
/** @import { Drag } from "./pointer.js" */
/** @import { Proposal } from "./proposals.js" */
/** @import { GanttView, Spot } from "./view.js" */
/** @typedef {"carry" | "move" | "resize" | "split" | "lock" | "delete"} Command What can be done with the selected lot. */

/** @type {Map<string, Command>} */
const COMMANDS = new Map([
  ["enter", "carry"],
  [" ", "carry"],
  ["m", "move"],
  ["q", "resize"],
  ["s", "split"],
  ["l", "lock"],
  ["delete", "delete"],
  ["backspace", "delete"],
]);

export class GanttEditor {
  /** "marking": the next drag over a row is a breakdown. @type {"idle" | "marking" | "dragging" | "carrying" | "asking" | "waiting"} */
  state = "idle";
  /** Why the last thing tried was not done. */
  objection = "";
  /** @type {Set<() => void>} */
  watchers = new Set();
  /** @type {Proposal | null} */
  #proposal = null;
  /** The rows that light up. @type {Row[] | null} */
  #targets = null;
  #enabled = true;
  #root;
  #view;
  #onEdit;

  /** @param {HTMLElement} root @param {GanttView} view @param {(edit: Edit) => unknown} onEdit */
  constructor(root, view, onEdit) {
    this.#root = root;
    this.#view = view;
    this.#onEdit = onEdit;
    view.editor = this;
    view.frame.addEventListener("blur", () => this.state === "carrying" && this.cancel());
    view.watchers.add((byUser) => byUser && (this.objection = ""));
  }

  get enabled() {
    return this.#enabled && this.#view.plan !== null;
  }

  set enabled(enabled) {
    this.#enabled = enabled;
    if (!enabled) this.cancel();
    this.#enter(this.state, this.#proposal, this.#targets);
  }

  /** Whether an edit can begin. */
  get ready() {
    return this.enabled && (this.state === "idle" || this.state === "marking");
  }

  /** Drops the edit that is being made. One that has been sent takes its course. */
  cancel() {
    this.#view.cancelDrag();
    this.#root.querySelector("dialog")?.close();
    if (this.state === "idle" || this.state === "waiting") return;
    this.#view.tip.say("Cancelled.");
    this.#enter("idle");
  }

  /** The ghost of an edit that has been sent belongs to the plan before. */
  planReplaced() {
    if (this.state === "waiting") this.#enter("waiting");
    else this.cancel();
  }

  /** Switches on or off that a drag over a row adds a breakdown. */
  toggleMarking() {
    if (this.state === "marking") this.cancel();
    else if (this.ready) this.#enter("marking");
  }

  /** @param {Command} command */
  run(command) {
    const {
      plan,
      selected: [lot],
    } = this.#view;
    if (!this.ready || !plan || !this.#mayChange(plan, lot)) return;
    if (command === "carry") this.#pickUp(plan, lot);
    else if (command === "move") this.#ask(askMove(this.#root, plan, lot));
    else if (command === "resize") this.#ask(askQuantity(this.#root, plan, lot));
    else if (command === "split") this.#ask(askSplit(this.#root, plan, lot));
    else if (command === "lock") this.#send({ lock: { lot: lot.id, locked: !lot.hold } });
    else this.#send({ delete: { lot: lot.id } });
  }

  typeBreakdown() {
    const { plan, cursor, axis } = this.#view;
    if (!this.ready || !plan) return;
    const minute = Math.max(0, plan.data.frozenUntil, roundTime(plan.data, cursor?.minute ?? axis.from, 15));
    const rows = plan.rows.filter((row) => row.stage !== "equipment");
    this.#ask(
      askBreakdown(this.#root, plan, rows, (cursor?.row ?? rows.find((row) => row.stage === "line"))?.id, minute),
    );
  }

  /** @param {Spot} spot @param {PointerEvent} event @returns {"breakdown" | "resize" | "move" | ""} */
  pointerShape({ x, lane, bar }, event) {
    if (!this.ready || !lane || x < this.#view.scale.left) return "";
    if (this.state === "marking" || event.shiftKey) return lane.row.stage === "equipment" ? "" : "breakdown";
    // A finger that lands on a lot is more likely to be scrolling, unless it has selected that lot first.
    if (!bar?.lot || bar.lot.hold === "frozen" || (event.pointerType === "touch" && bar.lot !== this.#view.selected[0]))
      return "";
    return onGrip(this.#view, bar, x) ? "resize" : this.#view.plan?.fillsOf(bar.lot).length ? "move" : "";
  }

  /** @param {Spot} spot @param {PointerEvent} down */
  grab(spot, down) {
    if (this.state === "carrying") this.cancel();
    const view = this.#view;
    const [plan, lot, shape] = [view.plan, spot.bar?.lot, this.pointerShape(spot, down)];
    if (!plan || !spot.lane || !shape) return null;
    if (shape === "breakdown") return this.#drag(breakdownGesture(view, plan, spot.lane.row, down), down, null);
    if (!lot) return null;
    if (shape === "resize") return this.#drag(resizeGesture(view, plan, lot, down), down, null);
    return this.#drag(moveGesture(view, plan, lot, down), down, plan.linesFor(lot));
  }

  /** @param {KeyboardEvent} event */
  key(event) {
    if (event.ctrlKey || event.metaKey || !this.enabled) return false;
    if (this.state === "carrying") return this.#carry(event);
    const command = COMMANDS.get(event.key.toLowerCase());
    if (event.key === "Escape" && this.state === "marking") this.cancel();
    else if (event.key.toLowerCase() === "b") this.typeBreakdown();
    else if (!command) return false;
    else if (!event.repeat) this.run(command);
    return true;
  }

  /** @param {Overlay} overlay */
  draw(overlay) {
    const view = this.#view;
    if (this.#targets) overlay.targets(this.#targets);
    if (this.#proposal) overlay.ghost(this.#proposal);
    const bars =
      this.enabled && this.state === "idle"
        ? [view.hovered, ...view.selected.slice(0, 1).flatMap((lot) => overlay.plan.fillsOf(lot))]
        : [];
    for (const bar of bars) if (bar && bar.lot?.hold !== "frozen" && hasGrip(view, bar)) overlay.grip(bar);
    return this.#proposal !== null;
  }

  /** @param {GanttEditor["state"]} state @param {Proposal | null} proposal @param {Row[] | null} targets */
  #enter(state, proposal = null, targets = null, objection = "") {
    this.state = state;
    this.objection = objection;
    this.#proposal = proposal;
    this.#targets = targets;
    this.#root.ariaBusy = state === "waiting" ? "true" : null;
    this.#view.redraw();
    for (const watcher of this.watchers) watcher();
  }

  /** @param {string} objection */
  #object(objection) {
    this.#view.tip.say(objection);
    this.#enter("idle", null, null, objection);
  }

  /** Says why not, if not. @param {Plan} plan @param {Lot | undefined} lot */
  #mayChange(plan, lot) {
    if (!lot || !plan.fillsOf(lot).length) this.#object("Select a lot first.");
    else if (lot.hold === "frozen") this.#object(`Lot ${lot.id} is in the frozen zone, and cannot be changed.`);
    else return true;
    return false;
  }

  /** @param {Gesture} gesture @param {PointerEvent} down @param {Row[] | null} targets @returns {Drag} */
  #drag(gesture, down, targets) {
    const view = this.#view;
    /** @param {PointerEvent} event */
    const move = (event) => {
      const proposal = gesture(event);
      if (proposal.lot && this.state !== "dragging") view.select([proposal.lot], { byUser: true });
      this.#enter("dragging", proposal, targets);
    };
    return {
      move,
      rest: (event) => autoScroll(view, down, event, targets !== null) && move(event),
      drop: () => this.#settle(this.#proposal),
      cancel: () => this.state === "dragging" && this.cancel(),
    };
  }

  /** @param {Plan} plan @param {Lot} lot */
  #pickUp(plan, lot) {
    const lines = plan.linesFor(lot);
    const others = lines.length > 1 ? `Up and down choose among ${lines.length} lines.` : "No other line can take it.";
    this.#hold(moving(plan, lot, lineOf(plan, lot), lot.start), lines);
    this.#view.tip.say(
      `Picked up lot ${lot.id}. Left and right move it in time. ${others} Enter drops it, Escape cancels.`,
    );
  }

  /** @param {Proposal} proposal @param {Row[] | null} targets */
  #hold(proposal, targets) {
    this.#enter("carrying", proposal, targets);
    this.#view.scrollTo(proposal.row);
    this.#view.axis.include(proposal.start, proposal.end);
  }

  /** @param {KeyboardEvent} event */
  #carry(event) {
    const [view, now] = [this.#view, this.#proposal];
    if (!view.plan || !now?.lot) return false;
    const next = carried(view, view.plan, now.lot, now, event);
    if (next) {
      this.#hold(next, this.#targets);
      view.tip.say(next.text);
    } else if (event.key === "Enter" || event.key === " ") {
      if (!event.repeat) this.#settle(now);
    } else if (event.key === "Escape") {
      this.cancel();
    } else {
      return zoomByKey(view.axis, event, now.start) || ["Home", "End", "PageUp", "PageDown"].includes(event.key);
    }
    return true;
  }

  /** @param {Promise<Proposal | Edit | null>} form */
  async #ask(form) {
    this.#enter("asking");
    const answer = await form;
    if (this.state !== "asking") return;
    this.#view.frame.focus({ preventScroll: true });
    if (answer && !("edit" in answer)) this.#send(answer);
    else this.#settle(answer);
  }

  /** @param {Proposal | null} proposal */
  #settle(proposal) {
    if (proposal?.edit) {
      this.#send(proposal.edit, proposal);
    } else if (proposal && !proposal.allowed) {
      this.#object(`${proposal.text}.`);
    } else {
      this.#view.tip.say("Nothing was changed.");
      this.#enter("idle");
    }
  }

  /** @param {Edit} edit @param {Proposal | null} proposal */
  async #send(edit, proposal = null) {
    const view = this.#view;
    const before = view.plan;
    this.#enter("waiting", proposal);
    try {
      await this.#onEdit(edit);
    } finally {
      this.#enter("idle");
    }
    // A lot that was sent to a typed time, or that landed far from its ghost, is followed.
    const fill =
      "move" in edit &&
      view.plan !== before &&
      view.selected[0]?.id === edit.move.lot &&
      view.plan?.fillsOf(view.selected[0]).at(0);
    if (!fill) return;
    if (!view.scale.shows(fill)) view.axis.include(fill.start, fill.end);
    view.scrollTo(fill.row);
  }
}
