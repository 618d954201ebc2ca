// What the runtime and libraries would write to standard error goes through the log, which then holds one format.
import { reasonOf } from "../base/fault.ts";
import { log, type LogFields, type LogLevel } from "./log.ts";

const MAX_TEXT_LENGTH = 4096;

/** The console's other methods print through these, or to standard output. */
const CONSOLE_LEVELS = { error: "error", warn: "warning", trace: "debug", log: "info", info: "info", debug: "debug" };

/** Node's modules take megabytes in each thread that loads them, and most threads never print. */
const format = (...values: unknown[]) => process.getBuiltinModule("node:util").format(...values);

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
  // Node's warnings, such as those about timers, come through this unless a terminal shows them. The log uses `write`.
  Deno.stderr.writeSync = (bytes) => {
    note("warning", new TextDecoder().decode(bytes));
    return bytes.length;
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
