// The bar at the top of every page.

import { forgetToken, token } from "../api/token.js";
import { button, h } from "./dom.js";

/** @param {...import("./dom.js").Child} content */
export function banner(...content) {
  const signOut = () => {
    forgetToken();
    location.assign("/");
  };
  const logo = h("img", { src: "/console/static/logo.svg", alt: "", width: 26, height: 26 });
  return h(
    "header",
    { class: "banner" },
    h("a", { class: "brand", href: "#", title: "All plants" }, logo, "Lotwise"),
    h("div", { class: "banner-content" }, ...content),
    token() && button("Sign out", signOut),
  );
}
