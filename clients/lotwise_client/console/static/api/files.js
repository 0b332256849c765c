// Files on their way to and from the server.

import { h } from "../ui/dom.js";
import { figure } from "../ui/words.js";
import { ApiError, getFile } from "./http.js";

/**
 * The files as a request carries them. Too much is refused here, before it is read into memory.
 * @param {File[]} files
 * @param {import("./types.js").Server} server
 * @returns {Promise<import("./types.js").Upload[]>}
 */
export async function uploads(files, server) {
  const most = (server.max_request_bytes ?? Infinity) * 0.75; // Base64 takes four bytes for three.
  const size = files.reduce((sum, file) => sum + file.size, 0);
  if (size > most) {
    const megabytes = (/** @type {number} */ bytes) => `${figure(bytes / 2 ** 20)} MB`;
    throw new ApiError(
      "REQUEST_TOO_LARGE",
      `That is ${megabytes(size)}, and the server takes up to ${megabytes(most)}.`,
    );
  }
  return Promise.all(files.map(async (file) => ({ name: file.name, content: await base64(file) })));
}

/** @param {File} file @returns {Promise<string>} */
function base64(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(String(reader.result).split(";base64,")[1] ?? "");
    reader.onerror = () =>
      reject(new ApiError("INVALID_INPUT", `The file ${file.name} cannot be read. Choose it again.`));
    reader.readAsDataURL(file);
  });
}

/** Hands a file of the API to the browser. A plain link would not carry the token. @param {string} path */
export async function download(path) {
  const file = await getFile(path);
  const href = URL.createObjectURL(file);
  h("a", { href, download: file.name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
