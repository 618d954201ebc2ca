// BIND's `$GENERATE START-STOP[/STEP] NAME [TTL] [CLASS] TYPE DATA`, where `$` stands for the counter.
import { shown, ValueError } from "../../wire/errors.ts";

const MAX_COUNTER = 2 ** 31 - 1;
const MAX_WIDTH = 255;

export interface Range {
  start: number;
  step: number;
  count: number;
}

export function parseRange(text: string): Range {
  const [, start, stop, step = 1] = Array.from(/^(\d+)-(\d+)(?:\/(\d+))?$/.exec(text) ?? [], (part) => +(part ?? 1));
  if (start <= stop && stop <= MAX_COUNTER && step > 0 && step <= MAX_COUNTER) {
    return { start, step, count: Math.floor((stop - start) / step) + 1 };
  }
  throw new ValueError(`${shown(text)} is not a range: write START-STOP or START-STOP/STEP, as in 1-254`);
}

type Template = (counter: number) => string;

/** `$` is the counter, `${OFFSET,WIDTH,BASE}` formats it, and `$$` or `\$` is a dollar sign. */
export function parseTemplate(text: string): Template {
  const parts = text.split(/(\\.|\$\$|\$\{[^}]*\}?|\$)/).map((part): string | Template => {
    if (part === "$$") return "\\$";
    if (part === "$") return String;
    return part.startsWith("${") ? parseModifier(part) : part;
  });
  return (counter) => parts.reduce<string>((all, part) => all + (typeof part === "string" ? part : part(counter)), "");
}

function parseModifier(text: string): Template {
  const [matched, offset, widthText = "0", base = "d"] = /^\$\{([-+]?\d{1,10})(?:,(\d+)(?:,([doxXnN]))?)?\}$/
    .exec(text) ?? [];
  const width = Number(widthText);
  if (!matched || width > MAX_WIDTH) {
    throw new ValueError(`${shown(text)} is not a modifier: write \${OFFSET,WIDTH,BASE}, with base d, o, x, X, n or N`);
  }
  return (counter) => {
    const value = counter + Number(offset);
    if (Math.abs(value) > MAX_COUNTER) throw new ValueError(`${shown(text)} takes the counter past ${MAX_COUNTER}`);
    if (base === "d") {
      return value < 0 ? `-${String(-value).padStart(width - 1, "0")}` : `${value}`.padStart(width, "0");
    }
    const digits = (value >>> 0).toString(base === "o" ? 8 : 16);
    const printed = base === "n" || base === "N" ? nibbles(digits, width) : digits.padStart(width, "0");
    return base === "X" || base === "N" ? printed.toUpperCase() : printed;
  };
}

/** Hex digits in reverse, one to a label, as under ip6.arpa. The width counts the dots too. */
function nibbles(digits: string, width: number): string {
  return [...digits].reverse().join(".").padEnd(width, ".0");
}
