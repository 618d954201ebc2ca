// An explanation as a terminal shows it: the question, a tree of steps with their times, and the answer.
import { styleText } from "node:util";
import type { Explanation, Step } from "../observe/trace.ts";

type Style = "bold" | "dim" | "green" | "yellow" | "red" | "cyan";
type Paint = (style: Style, text: string) => string;

/** Deeper steps are indented no further. */
const DEEPEST = 16;
/** A longer name pushes only its own detail aside. */
const WIDEST_LABEL = 40;
const TIME_WIDTH = "999 ms".length;

const ORIGINS = new Map([
  ["local", "from our own names"],
  ["blocked", "by a blocklist"],
  ["upstream", "from an upstream"],
  ["cache", "from the cache"],
  ["stale", "from a stale cache entry"],
  ["redis", "from Redis"],
]);

export function printExplanation(explanation: Explanation, options: { colour: boolean }): string {
  const paint: Paint = (style, text) =>
    options.colour && text ? styleText(style, text, { validateStream: false }) : text;
  const { name, type, client, view, rcode, source, dnssec, durationMs, steps, answer } = explanation;
  const tone = rcode === "NOERROR" ? "green" : rcode === "NXDOMAIN" ? "yellow" : "red";
  const outcome = [
    paint("bold", paint(tone, harmless(rcode))),
    ORIGINS.get(source),
    `in ${printTime(durationMs)}`,
    dnssec && `(DNSSEC: ${harmless(dnssec)})`,
  ];
  const asker = `for ${client}${view ? `, in the view ${view}` : ""}`;
  return [
    `${paint("bold", harmless(`${name} ${type}`))}  ${paint("dim", harmless(asker))}`,
    printSteps(steps, paint, tone),
    outcome.filter(Boolean).join(" "),
    printAnswer(answer, paint),
  ].filter(Boolean).join("\n\n");
}

/** Escapes what a terminal would obey, and what would reorder or hide the text around it. */
export function harmless(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (character) => {
    const code = character.codePointAt(0)!;
    return code < 0x100 ? `\\${String(code).padStart(3, "0")}` : `\\u{${code.toString(16)}}`;
  });
}

function printSteps(steps: Step[], paint: Paint, tone: Style): string {
  const rows = treeOf(steps).map((row) => ({ ...row, name: harmless(row.step.name) }));
  const width = Math.min(WIDEST_LABEL, rows.reduce((most, row) => Math.max(most, (row.branch + row.name).length), 0));
  return rows.map(({ step, branch, name }) => {
    const { answered, error } = step.facts;
    const mark = answered ? paint(tone, "●") : error ? paint("red", "×") : paint("dim", "○");
    const time = paint("dim", printTime(step.durationMs).padStart(TIME_WIDTH));
    const label = paint("dim", branch) + paint(answered ? "bold" : "cyan", name);
    const gap = " ".repeat(Math.max(0, width - branch.length - name.length));
    const detail = answered === false ? paint("dim", harmless(step.detail)) : harmless(step.detail);
    return `  ${time}  ${mark} ${label}${gap}  ${detail}`.trimEnd();
  }).join("\n");
}

/** Each step after its parent, with the lines that join them. Steps that overlap in time come out of order. */
function treeOf(steps: Step[]): { step: Step; branch: string }[] {
  const children = Map.groupBy(
    steps.keys(),
    (index) => steps[steps[index].parent] && steps[index].parent < index ? steps[index].parent : -1,
  );
  const rows = [];
  const pending = (children.get(-1) ?? []).map((index) => ({ index, branch: "" })).reverse();
  for (let next; (next = pending.pop());) {
    rows.push({ step: steps[next.index], branch: next.branch });
    const stem = next.branch.replace("├─", "│ ").replace("└─", "  ").slice(0, DEEPEST * 3);
    for (const [fromLast, index] of (children.get(next.index) ?? []).toReversed().entries()) {
      pending.push({ index, branch: stem + (fromLast === 0 ? "└─ " : "├─ ") });
    }
  }
  return rows;
}

function printAnswer(answer: string, paint: Paint): string {
  return answer.trim().split("\n").map((line) => {
    const text = line.split("\t").map(harmless).join("\t");
    return line.startsWith(";") ? paint("dim", text) : text;
  }).join("\n");
}

function printTime(milliseconds: number): string {
  const rounded = Number(
    milliseconds.toPrecision(milliseconds < 0.1 || milliseconds >= 1 && milliseconds < 100 ? 2 : 3),
  );
  if (rounded < 1) return `${Math.round(rounded * 1000)} µs`;
  return rounded < 1000 ? `${rounded} ms` : `${Number((rounded / 1000).toFixed(2))} s`;
}
