// What `lotwise_client.report.gantt` sends, and the look-ups that the chart makes in it. Times are minutes from the plan's start.

/**
 * @typedef {object} Clock
 * @property {number | null} origin Minute 0 in minutes since 1970, or null without a calendar.
 * @property {[number, number][]} offsets From which minute the plant's clock is how many minutes ahead of UTC.
 *
 * @typedef {{ id: string, start: number, end: number, sizedOnly: boolean }} Period
 *
 * @typedef {object} Lot
 * @property {string} id
 * @property {string} product
 * @property {number} quantity
 * @property {number} size
 * @property {string} line
 * @property {string} tank
 * @property {number} start Of its fill.
 * @property {number} end
 * @property {string} period
 * @property {number | null} batch Its place in `batches`, if it shares one.
 * @property {"locked" | "frozen" | null} hold
 * @property {string[]} faults The rules that it breaks.
 *
 * @typedef {{ recipe: string, about: string }} Batch
 *
 * @typedef {object} Order
 * @property {string} id
 * @property {string} label With its customer.
 * @property {string} product
 * @property {number} quantity
 * @property {number} due
 * @property {number} late Minutes.
 * @property {number} unserved Units.
 * @property {number[]} lots Places in `lots`.
 *
 * @typedef {object} Choices What an edit can do with a product's lots.
 * @property {[string, number][]} speeds The lines that can take it, with their units a minute.
 * @property {number} step Quantities are a multiple of this. 0: any.
 * @property {string[]} materials
 *
 * @typedef {object} Level A product's stock or a material's, through the plan.
 * @property {"product" | "material"} kind
 * @property {string} id
 * @property {[number, number, number][]} points Minute, level before and level after. Between them it runs straight.
 * @property {number[]} safety By period, or empty.
 *
 * @typedef {"closed" | "downtime" | "volume" | "prep" | "waiting" | "feeding" | "paused" | "fill" | "crew" | "busy"
 *   | "startup" | "changeover" | "periodic"} Kind
 * @typedef {[Kind, number, number, number | null, number | null, string, number | null, number | null]} PackedBar
 * @typedef {{ id: string, stage: "line" | "tank" | "equipment", role: string, pauses: boolean, tracks: number }} RowFacts
 *
 * @typedef {object} PlanData
 * @property {number} horizon
 * @property {number} frozenUntil
 * @property {Period[]} periods
 * @property {string[]} products
 * @property {Lot[]} lots
 * @property {Batch[]} batches
 * @property {Order[]} orders
 * @property {(RowFacts & { bars: PackedBar[] })[][]} groups
 * @property {Choices[]} [choices] In the order of `products`. A report has none.
 * @property {Level[]} [levels] A report has none.
 *
 * @typedef {Clock & PlanData} ChartData
 *
 * @typedef {object} Bar
 * @property {Kind} kind
 * @property {number} start
 * @property {number} end
 * @property {number | null} product Its place in `products`.
 * @property {Lot | null} lot
 * @property {string} note
 * @property {Batch | null} batch For work on a whole batch.
 * @property {number | null} track Where its row has several bars at once: which of them it is, from the top.
 * @property {Row} row
 *
 * @typedef {RowFacts & { bars: Bar[] }} Row Its bars are in the order of painting.
 *
 * @typedef {{ move: { lot: string, line: string, start: number } } | { resize: { lot: string, quantity: number } }
 *   | { split: { lot: string, quantity?: number } } | { delete: { lot: string } } | { lock: { lot: string, locked: boolean } }
 *   | { breakdown: { resource: string, start: number, end: number } }} Edit As in edits.proto.
 */

/** @template K, V @param {Map<K, V[]>} lists @param {K} key @param {V} value */
export function addTo(lists, key, value) {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}

/** @param {Order} order */
export function isLate(order) {
  return order.late > 0 || order.unserved > 0;
}

export class Plan {
  /** @type {Map<Lot | Batch, Bar[]>} */
  #bars = new Map();
  /** @type {Map<Lot, Order[]>} */
  #orders = new Map();

  /** @param {ChartData} data */
  constructor(data) {
    this.data = data;
    // A plan that breaks the rules may run past the horizon, and must still be seen.
    this.start = 0;
    this.end = Math.max(1e-3, data.horizon);
    this.groups = data.groups.map((group) => group.map((row) => this.#unpacked(row)));
    this.rows = this.groups.flat();
    this.lots = new Map(data.lots.map((lot) => [lot.id, lot]));
    /** The lots that end after an order which they serve is due. @type {Set<Lot>} */
    this.late = new Set();
    for (const order of data.orders) {
      for (const lot of this.lotsFor(order)) {
        addTo(this.#orders, lot, order);
        if (isLate(order) && lot.end > order.due + 0.002) this.late.add(lot);
      }
    }
  }

  /** @param {ChartData["groups"][0][0]} packed */
  #unpacked(packed) {
    const { lots, batches } = this.data;
    /** @type {Row} */
    const row = { ...packed, bars: [] };
    for (const [kind, start, end, product, lot, note, batch, track] of packed.bars) {
      const bar = {
        kind,
        start,
        end,
        product,
        note,
        track,
        row,
        lot: lot === null ? null : lots[lot],
        batch: batch === null ? null : batches[batch],
      };
      const owner = bar.lot ?? bar.batch;
      if (owner) addTo(this.#bars, owner, bar);
      row.bars.push(bar);
      this.start = Math.min(this.start, start);
      this.end = Math.max(this.end, end);
    }
    return row;
  }

  /** On all rows. @param {Lot | Batch | null} owner */
  barsOf(owner) {
    return (owner && this.#bars.get(owner)) ?? [];
  }

  /** The parts of its fill, earliest first. @param {Lot} lot */
  fillsOf(lot) {
    return this.barsOf(lot).filter((bar) => bar.kind === "fill");
  }

  /** The shared batch that a bar or its lot belongs to. @param {Bar} bar */
  batchOf({ batch, lot }) {
    return batch ?? (lot && lot.batch !== null ? this.data.batches[lot.batch] : null);
  }

  /** The lot of a bar, or all lots of its batch. @param {Bar} bar */
  lotsOf(bar) {
    const batch = this.batchOf(bar);
    if (!batch) return bar.lot ? [bar.lot] : [];
    return this.data.lots.filter((lot) => lot.batch !== null && this.data.batches[lot.batch] === batch);
  }

  /** A bar with all that belong to its lot or its batch, on the tank and on the lines. @param {Bar} bar */
  familyOf(bar) {
    const family = [...this.barsOf(this.batchOf(bar)), ...this.lotsOf(bar).flatMap((lot) => this.barsOf(lot))];
    return family.length ? family : [bar];
  }

  /** @param {Lot} lot */
  ordersOf(lot) {
    return this.#orders.get(lot) ?? [];
  }

  /** @param {Order} order */
  lotsFor(order) {
    return order.lots.map((place) => this.data.lots[place]);
  }

  /** Those of these ids that the plan has. @param {Iterable<string>} ids */
  lotsNamed(ids) {
    return [...ids].flatMap((id) => this.lots.get(id) ?? []);
  }

  /** @param {Lot} lot @returns {Choices} */
  choicesOf(lot) {
    return this.data.choices?.[this.data.products.indexOf(lot.product)] ?? { speeds: [], step: 0, materials: [] };
  }

  /** The rows of the lines that can take a lot. @param {Lot} lot */
  linesFor(lot) {
    const ids = this.choicesOf(lot).speeds.map(([id]) => id);
    return this.rows.filter((row) => row.stage === "line" && (ids.includes(row.id) || row.id === lot.line));
  }
}
