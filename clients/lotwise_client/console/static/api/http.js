// Calls to the JSON API. Whatever goes wrong with one is an ApiError.

import { token } from "./token.js";

const PATIENCE_SECONDS = 180;
const TRIES_WHILE_BUSY = 5;

export class ApiError extends Error {
  /**
   * @param {string} reason The API's, or NO_ANSWER.
   * @param {string} message
   * @param {import("./types.js").Fault[]} [faults]
   * @param {number} [faultCount] Of all faults, listed or not.
   */
  constructor(reason, message, faults = [], faultCount = faults.length) {
    super(message);
    this.reason = reason;
    this.faults = faults;
    this.faultCount = faultCount;
  }
}

/** What a call threw. Anything but an ApiError is a fault of the page, and is thrown on. @param {unknown} error */
export function apiError(error) {
  if (error instanceof ApiError) return error;
  throw error;
}

/** Fires "refused" when the server does not take the token. */
export const access = new EventTarget();

/** @param {number} seconds */
export const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, seconds * 1000));

/** @param {string} path Below /v1/. @param {number} [seconds] How long to wait. @returns {Promise<any>} */
export const get = (path, seconds) => call("GET", path, undefined, seconds);

/** @param {string} path @param {object} [body] @returns {Promise<any>} */
export const post = (path, body = {}) => call("POST", path, body);

/** @param {string} method @param {string} path @param {object} [body] @param {number} [seconds] */
export async function call(method, path, body, seconds) {
  return (await send(method, path, body, seconds)).json().catch(noAnswer);
}

/** A file, under the name that the server gives it. @param {string} path */
export async function getFile(path) {
  const response = await send("GET", path);
  const [, name] = /filename\*=UTF-8''([^;]+)/i.exec(response.headers.get("Content-Disposition") ?? "") ?? [];
  return new File([await response.blob().catch(noAnswer)], decodeURIComponent(name ?? "plan"));
}

/** @param {string} method @param {string} path @param {object} [body] */
async function send(method, path, body, seconds = PATIENCE_SECONDS) {
  const headers = new Headers(body ? { "Content-Type": "application/json" } : {});
  headers.set("Prefer", "return=minimal"); // A plan's `display` has all that the page needs.
  if (token()) headers.set("Authorization", `Bearer ${token()}`);
  for (let tries = 1; ; tries++) {
    const request = {
      method,
      headers,
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(seconds * 1000),
    };
    const response = await fetch(`/v1/${path}`, request).catch(noAnswer);
    if (response.ok) return response;
    const error = await errorOf(response);
    if (response.status === 401) access.dispatchEvent(new Event("refused"));
    if (error.reason !== "SERVER_BUSY" || tries === TRIES_WHILE_BUSY) throw error;
    await pause(1);
  }
}

/** @returns {never} */
function noAnswer() {
  throw new ApiError("NO_ANSWER", "The server does not answer.");
}

/** @param {Response} response */
async function errorOf(response) {
  /** @type {{message?: string, details?: Record<string, any>[]}} */
  const status = await response.json().catch(() => ({}));
  // A proxy in front of a dead server answers with a page of its own.
  if (!status.message) return new ApiError("NO_ANSWER", `The server does not answer (HTTP ${response.status}).`);
  const info = status.details?.find((detail) => detail.reason);
  const faults = status.details?.flatMap((detail) => detail.field_violations ?? []) ?? [];
  return new ApiError(info?.reason ?? "", status.message, faults, Number(info?.metadata?.fault_count ?? faults.length));
}
