// What the runtime and libraries would write to standard error goes through the log, which then holds one format.
import process from "node:process";
import { format } from "node:util";
import { reasonOf } from "../base/fault.ts";
import { log, type LogFields, type LogLevel } from "./log.ts";

const MAX_TEXT_LENGTH = 4096;

/** The console's other methods print through these, or to standard output. */
const CONSOLE_LEVELS = { error: "error", warn: "warning", trace: "debug", log: "info", info: "info", debug: "debug" };

/**
 * For a thread that is dnsd's own. `onUncaught` gets each error that would have been printed and ended the thread.
 * Disposing of the result gives the console back.
 */
export function captureStrayOutput(onUncaught: (error: unknown, isRejection: boolean) => void): Disposable {
  const original = { ...console };
  const note = (level: LogLevel, text: string) =>
    log[level]("a message from the runtime or a library", { text: text.trimEnd().slice(0, MAX_TEXT_LENGTH) });
  for (const [method, level] of Object.entries(CONSOLE_LEVELS)) {
    Reflect.set(console, method, (...values: unknown[]) => note(level as LogLevel, format(...values)));
  }
  console.assert = (holds, ...values) => void (holds || note("error", format("Assertion failed", ...values)));
  // Node's warnings, such as those about timers and listeners, are written here too.
  process.stderr.write = (chunk: string | Uint8Array, ...rest: unknown[]) => {
    note("warning", typeof chunk === "string" ? chunk : new TextDecoder().decode(chunk));
    const done = rest.at(-1);
    if (typeof done === "function") queueMicrotask(() => done());
    return true;
  };
  addEventListener("error", (event) => {
    event.preventDefault();
    onUncaught(event.error ?? event.message, false);
  });
  addEventListener("unhandledrejection", (event) => {
    event.preventDefault();
    onUncaught(event.reason, true);
  });
  return { [Symbol.dispose]: () => void Object.assign(console, original) };
}

export function fieldsOfError(error: unknown): LogFields {
  return { reason: reasonOf(error), stack: error instanceof Error ? error.stack : undefined };
}
