// Asks for the token that a team's server wants.

import { apiError, ApiError, get } from "../api/http.js";
import { forgetToken, keepToken, token } from "../api/token.js";
import { banner } from "../ui/banner.js";
import { field, fill, h } from "../ui/dom.js";
import { errorBox } from "../ui/errors.js";

/** @param {() => unknown} signedIn */
export function signInPage(signedIn) {
  const lapsed = token() !== null;
  forgetToken();
  const input = h("input", { type: "password", required: true, "data-focus": true, autocomplete: "current-password" });
  const stay = h("input", { type: "checkbox" });
  const outcome = h("div");

  /** @param {Event} event */
  async function onsubmit(event) {
    event.preventDefault();
    try {
      await signIn(input.value.trim(), stay.checked);
      signedIn();
    } catch (error) {
      forgetToken();
      fill(outcome, errorBox(apiError(error)));
      input.select();
    }
  }

  const form = h(
    "form",
    { class: "card sign-in", onsubmit },
    h("h1", {}, "Sign in"),
    lapsed && h("p", {}, "The server no longer takes your token. All that was saved is kept."),
    h("input", { hidden: true, autocomplete: "username", value: "lotwise" }), // For password managers.
    field("Token", input, "Whoever runs this server can give you one."),
    h("label", { class: "tick" }, stay, "Stay signed in on this computer"),
    outcome,
    h("button", { class: "primary" }, "Sign in"),
  );
  return h("div", { class: "page" }, banner(), h("main", { class: "narrow" }, form));
}

/** @param {string} value @param {boolean} lasting */
async function signIn(value, lasting) {
  const fitsHeader = /^[ -~]+$/.test(value);
  if (fitsHeader) keepToken(value, lasting);
  if (!fitsHeader || (await get("access")).token_needed) {
    throw new ApiError("UNAUTHENTICATED", "The server does not know this token.");
  }
}
