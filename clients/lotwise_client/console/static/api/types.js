// What the page reads of the API's messages. Protobuf JSON leaves out a field that is 0, empty or false.

/** @typedef {import("../chart/data.js").ChartData} ChartData */
/** @typedef {{name: string, content: string}} Upload */
/** @typedef {{field?: string, description?: string}} Fault */
/** @typedef {{version?: string, caller?: string, max_request_bytes?: number, max_time_limit_seconds?: number}} Server */
/** @typedef {{id: string, title?: string, description?: string}} Example */

/**
 * @typedef {object} Progress
 * @property {string} [state]
 * @property {number} [cost]
 * @property {number} [elapsed_seconds]
 * @property {number} [time_limit_seconds]
 * @property {boolean} [stop_requested]
 * @property {string} [end_time]
 */
/** @typedef {{name: string, metadata?: Progress, done?: boolean}} Job */
/** @typedef {Job & {error?: {code?: number, message?: string}, response?: {status?: string}}} Operation */

/**
 * @typedef {object} Plant
 * @property {string} name
 * @property {string} title
 * @property {string} [update_time]
 * @property {Plan[]} plans
 * @property {string} [published_plan]
 * @property {string} [publish_time]
 */

/**
 * @typedef {object} Plan
 * @property {string} name
 * @property {string} title
 * @property {string} etag
 * @property {string} [update_time]
 * @property {string} [status]
 * @property {number} [cost]
 * @property {number} [late_orders]
 * @property {number} [violation_count]
 * @property {string} [undo]
 * @property {string} [redo]
 * @property {boolean} [published]
 * @property {boolean} [changed_since_published]
 * @property {Job} [job]
 */

/**
 * An order as `display.py` lists it. Before there is a schedule, only what the order itself states.
 * @typedef {object} OrderRow
 * @property {string} id
 * @property {string} product
 * @property {number} quantity
 * @property {string} customer
 * @property {string} due
 * @property {string[]} [lots]
 * @property {number} [from_stock]
 * @property {{minutes: number, unserved: number, lost: boolean, ready: string, cost: number, reason: string}} [late]
 */
/** @typedef {{product: string, period: string, quantity: number, reason: string, lots: string[]}} ShortRow */

/**
 * @typedef {object} Figures
 * @property {number} cost
 * @property {[string, number][]} costs
 * @property {number} on_time
 * @property {number | null} lower_bound
 * @property {boolean} optimal
 * @property {string} gap_meaning
 * @property {{line: string, filling: number, cleaning: number}[]} lines
 */

/**
 * Its moments are local times or, without a time zone, minutes.
 * @typedef {{label: string, time_zone: string, roll_to: string | number, rush_due: string | number}} Horizon
 */

/**
 * @typedef {object} Display
 * @property {ChartData} chart
 * @property {Horizon} horizon
 * @property {number} rush_late_cost
 * @property {OrderRow[]} orders
 * @property {ShortRow[]} short
 * @property {Figures | null} figures
 * @property {{message: string, items: string[]} | null} conflict
 */

/**
 * @typedef {object} View
 * @property {Plan} plan
 * @property {{rule?: string, message?: string, lot?: number}[]} [violations]
 * @property {Display} display
 */

/**
 * @typedef {object} EditResult
 * @property {{rule?: string, message?: string, lots?: string[], lacks_room?: boolean}} [refusal]
 * @property {string[]} [edited_lots]
 * @property {string[]} [moved_lots]
 * @property {string[]} [removed_lots]
 * @property {string[]} [notes]
 */

/** @typedef {{about?: string, export?: string, value?: string, product?: string}} Topic */
/** @typedef {Topic & {place?: string, text?: string, choices?: string[]}} Question */
/** @typedef {{row?: number, product?: string, units?: number, detail?: string}} LeftOutRow */
/**
 * @typedef {object} ImportReport
 * @property {string} export
 * @property {string} [file]
 * @property {{meaning: string, header?: string}[]} [columns]
 * @property {string[]} [unread_columns]
 * @property {number} [lines]
 * @property {number} [taken_lines]
 * @property {number} [taken_units]
 * @property {{reason?: string, lines?: number, units?: number, rows?: LeftOutRow[]}[]} [left_out]
 * @property {string[]} [notes]
 */

/**
 * @typedef {object} Comparison
 * @property {string} [verdict]
 * @property {{name: string, unit: string, first?: number, second?: number}[]} [figures]
 */

export {};
