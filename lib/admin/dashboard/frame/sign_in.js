/** @import { ApiError } from "../common/api.js" */
import { h } from "preact";
import { useLayoutEffect, useMemo } from "preact/hooks";
import { forgetToken, hasToken, setToken } from "../common/api.js";
import { sentence } from "../common/format.js";
import { Check, Field, Form } from "../common/forms.js";

/** Asks for the token, or says how to set one if the server has none. @param {{ error: ApiError, retry(): void }} props */
export function SignIn({ error, retry }) {
  /** @param {Record<string, string>} values */
  function submit({ token, remember }) {
    if (token) setToken(token, { isRemembered: Boolean(remember) });
    retry();
  }
  // Judged when a refusal comes, and not while a new token is on its way.
  const wasRefused = useMemo(hasToken, [error]);
  // What was typed may be the password to something else.
  useLayoutEffect(() => void (wasRefused && error.serverHasToken && forgetToken()), [error]);
  const field = h(Field, {
    label: "Admin token",
    name: "token",
    type: "password",
    autocomplete: "current-password",
    required: true,
    autofocus: true,
    hint: "From the file admin-token in the state folder, unless you set one yourself.",
    error: wasRefused ? "That is not this server's token." : undefined,
  });
  return h(
    "main",
    { class: "gate" },
    h(
      Form,
      { kind: "card", submit },
      h("img", { src: "assets/icon.svg", alt: "", width: 40, height: 40 }),
      h("h1", null, error.serverHasToken ? "Sign in to dnsd" : "dnsd needs a token"),
      error.serverHasToken
        ? [field, h(Check, { name: "remember" }, "Remember on this device")]
        : h("p", null, sentence(error.message), "."),
      h("button", { class: "primary" }, error.serverHasToken ? "Sign in" : "Try again"),
    ),
  );
}
