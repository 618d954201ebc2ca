// Fields, forms and dialogs.
/** @import { ComponentChildren } from "preact" */
import { h } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";

export const TYPES = ["A", "AAAA", "CNAME", "MX", "TXT", "SRV", "PTR", "NS", "SOA", "CAA", "HTTPS", "SVCB"];

/**
 * A labelled input, with its hint or its error beneath it. Its value is read from the form when that is submitted.
 * @param {{ label: string, name: string, hint?: string, error?: string, lines?: number, choices?: (string | { value: string, label?: string })[] }
 *   & Record<string, unknown>} props
 */
export function Field({ label, hint, error, lines, choices, ...rest }) {
  const id = useId();
  const input = useRef(/** @type {HTMLElement | null} */ (null));
  useLayoutEffect(() => void (error && input.current?.focus()), [error]);
  /** @type {Record<string, unknown>} */
  const attributes = {
    id,
    ref: input,
    rows: lines,
    list: choices && `${id}-choices`,
    autocomplete: "off",
    autocapitalize: "none",
    spellcheck: false,
    "aria-invalid": Boolean(error),
    "aria-describedby": `${id}-note`,
    ...rest,
  };
  return h(
    "div",
    { class: `field field-${rest.name}` },
    h("label", { for: id }, label),
    h(lines ? "textarea" : "input", attributes),
    choices &&
      h(
        "datalist",
        { id: `${id}-choices` },
        choices.map((choice) => h("option", typeof choice === "string" ? { value: choice } : choice)),
      ),
    h(
      "small",
      { id: `${id}-note`, class: error ? "bad tinted" : "", role: error ? "alert" : undefined },
      error ?? hint,
    ),
  );
}

/** @param {{ kind?: string, submit(values: Record<string, string>): void, children?: ComponentChildren }} props */
export function Form({ kind, submit, children }) {
  /** @param {SubmitEvent} event */
  function onSubmit(event) {
    event.preventDefault();
    const values = new FormData(/** @type {HTMLFormElement} */ (event.currentTarget));
    submit(Object.fromEntries([...values].map(([name, value]) => [name, String(value).trim()])));
  }
  return h("form", { class: kind, onSubmit }, children);
}

/**
 * A form in a modal dialog. The browser keeps the focus inside, and closes it on Escape.
 * @param {{ title: string, action: string, isDangerous?: boolean, isBusy?: boolean, close(): void,
 *   submit(values: Record<string, string>): void, children?: ComponentChildren }} props
 */
export function Dialog({ title, action, isDangerous, isBusy, close, submit, children }) {
  const dialog = useRef(/** @type {HTMLDialogElement | null} */ (null));
  useLayoutEffect(() => {
    const element = dialog.current;
    element?.showModal();
    // Closing, unlike removal, gives the focus back.
    return () => element?.close();
  }, []);
  const buttons = h(
    "footer",
    null,
    h("button", { type: "button", onClick: close }, "Cancel"),
    h("button", { class: isDangerous ? "danger" : "primary", "aria-busy": isBusy }, action),
  );
  return h(
    "dialog",
    { ref: dialog, onClose: close, "aria-label": title },
    h(Form, { submit: (values) => isBusy || submit(values) }, h("h2", null, title), children, buttons),
  );
}

/**
 * A labelled choice. `options` gives each value's label.
 * @param {{ label: string, name: string, options: [value: string, label: string][] } & Record<string, unknown>} props
 */
export function Select({ label, options, ...rest }) {
  const id = useId();
  /** @type {Record<string, unknown>} */
  const attributes = { id, ...rest };
  return h(
    "div",
    { class: `field field-${rest.name}` },
    h("label", { for: id }, label),
    h("select", attributes, options.map(([value, text]) => h("option", { value }, text))),
  );
}

/** @param {{ name: string, children?: ComponentChildren }} props */
export function Check({ name, children }) {
  return h("label", { class: "check" }, h("input", { type: "checkbox", name }), children);
}

/** What the field that an event came from holds. @param {Event} event */
export function typed(event) {
  return /** @type {HTMLInputElement} */ (event.target).value.trim();
}

/** @param {{ label: string, take(text: string): void }} props */
export function SearchBox({ label, take }) {
  const onInput = (/** @type {Event} */ event) => take(typed(event));
  return h("input", { type: "search", placeholder: label, "aria-label": label, autocapitalize: "none", onInput });
}
