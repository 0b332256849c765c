// Puts a changed workbook, or dispatch lists that were edited, in the place of a plan's own.

import { uploads } from "../api/files.js";
import { changeSince } from "../plan/outcome.js";
import { Dialog } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { dropZone } from "../ui/drop.js";
import { noteList } from "../ui/errors.js";
import { listing } from "../ui/words.js";

/** @param {import("../plan/open_plan.js").OpenPlan} open */
export function reloadDialog(open) {
  const dialog = new Dialog("Load a changed workbook", "wide");

  /** @param {File[]} chosen @param {boolean} isSchedule */
  async function load(chosen, isSchedule) {
    const files = await uploads(chosen, open.server);
    const { answer, before } = await open.change("load", isSchedule ? { schedule_file: files[0] } : { files });
    open.say({
      kind: "done",
      title: `Loaded ${listing(files.map((file) => file.name))}.`,
      ...changeSince(before, open.view),
    });
    if (answer.warnings) dialog.show([h("p", {}, "It is loaded, with these warnings."), noteList(answer.warnings)]);
    else dialog.close();
  }

  const workbook = {
    title: "Workbook",
    hint: "Replaces the plant, orders and stock, with locks and breakdowns",
    multiple: true,
  };
  const lists = { title: "Dispatch lists", hint: "Replaces the lots. A schedule as .json does too." };
  dialog.show([
    h(
      "p",
      {},
      "Download the workbook or the dispatch lists, change them in Excel, and drop them here. Undo takes it back.",
    ),
    h(
      "div",
      { class: "pairs" },
      dropZone(workbook, (files) => dialog.attempt(() => load(files, false))),
      dropZone(lists, (files) => dialog.attempt(() => load(files, true))),
    ),
  ]);
}
