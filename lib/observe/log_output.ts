// Log entries to standard error, through LogTape. This is the only file that knows that library.
import { configureSync, getLogger, type LogRecord } from "@logtape/logtape";
import type { LogEntry } from "./log.ts";
import { waitAtMost } from "../base/wait.ts";

export type LogFormat = "text" | "json";

/** Lines that a slow reader of standard error may keep waiting. Further ones are dropped and counted. */
const MAX_WAITING_LINES = 10_000;
const FLUSH_LIMIT_MS = 1000;

export class LogOutput {
  format: LogFormat;
  onDropped: () => void = () => {};
  readonly #logger = getLogger("dnsd");
  #waiting: string[] = [];
  #writing: Promise<void> | undefined;

  constructor(format: LogFormat) {
    this.format = format;
    configureSync({
      reset: true,
      sinks: { stderr: (record) => this.#enqueue(this.format === "json" ? jsonLine(record) : textLine(record)) },
      loggers: [
        { category: "dnsd", sinks: ["stderr"], lowestLevel: "debug" },
        { category: ["logtape", "meta"], sinks: ["stderr"], lowestLevel: "warning" },
      ],
    });
  }

  write({ level, message, fields }: LogEntry): void {
    this.#logger[level](message, fields);
  }

  /** Waits until all is written, but not for ever. */
  flush(): Promise<void> {
    return waitAtMost(FLUSH_LIMIT_MS, this.#writing);
  }

  #enqueue(line: string): void {
    if (this.#waiting.length >= MAX_WAITING_LINES) return this.onDropped();
    this.#waiting.push(line);
    this.#writing ??= this.#drain();
  }

  async #drain(): Promise<void> {
    while (this.#waiting.length > 0) {
      let bytes = new TextEncoder().encode(this.#waiting.splice(0).join(""));
      // A closed standard error is no reason to stop serving, and there is nowhere to report it.
      while (bytes.length > 0) bytes = bytes.subarray(await Deno.stderr.write(bytes).catch(() => Infinity));
    }
    this.#writing = undefined;
  }
}

function jsonLine({ timestamp, level, message, properties }: LogRecord): string {
  const line = { time: new Date(timestamp).toISOString(), level, message: message.join(""), ...properties };
  return `${JSON.stringify(line)}\n`;
}

function textLine({ timestamp, level, message, properties }: LogRecord): string {
  const fields = Object.entries(properties).filter(([, value]) => value !== undefined).map(([key, value]) => {
    const text = String(value);
    return ` ${key}=${/^[!#-~]+$/.test(text) ? text : JSON.stringify(text)}`;
  });
  return `${new Date(timestamp).toISOString()} ${level.toUpperCase().padEnd(7)} ${message.join("")}${
    fields.join("")
  }\n`;
}
