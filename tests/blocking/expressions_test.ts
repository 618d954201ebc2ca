import assert from "node:assert/strict";
import * as fc from "fast-check";
import { parseExpression } from "../../lib/blocking/formats/expression_syntax.ts";
import { LineParser } from "../../lib/blocking/formats/lines.ts";
import { ExpressionSet, ExpressionsWriter, MAX_EXPRESSIONS } from "../../lib/blocking/matching/expressions.ts";
import { ValueError } from "../../lib/wire/errors.ts";
import { parseName } from "../../lib/wire/mod.ts";
import { loadLists } from "./support.ts";

const PLAIN = { type: undefined, isCancelled: undefined };
const textOf = (pieces, maxLength) => fc.string({ unit: fc.constantFrom(...pieces), minLength: 1, maxLength });

function setOf(texts) {
  const writer = new ExpressionsWriter();
  const refusals = texts.map((name, line) =>
    writer.add(parseExpression(name), { name, scope: "expression", rank: 1 }, line)
  );
  return { set: new ExpressionSet(structuredClone(writer.shared)), refused: refusals.filter(Boolean).length };
}

function unlessRefused(run) {
  try {
    return run();
  } catch (error) {
    if (!(error instanceof ValueError)) throw error;
  }
}

Deno.test("an expression matches the names that JavaScript's engine finds, or is refused", () => {
  const atom = fc.constantFrom(...String.raw`a b ab Ba 1 - \. . \d \W [ab] [^a] [.-] [a-z] ^ $ \b \/`.split(" "));
  const repeat = fc.constantFrom("?", "*", "+", "+?", "{2}", "{0}", "{1}", "{0,2}", "{2,}");
  const { expression } = fc.letrec((tie) => ({
    expression: fc.oneof(
      { maxDepth: 3 },
      atom,
      fc.array(tie("expression"), { minLength: 2, maxLength: 4 }).map((parts) => parts.join("")),
      fc.array(tie("expression"), { minLength: 2, maxLength: 3 }).map((parts) => `(${parts.join("|")})`),
      fc.tuple(tie("expression"), repeat).map(([part, sign]) => `(?:${part})${sign}`),
    ),
  }));
  const names = fc.array(textOf(["a", "b", "ab", "ba", "1", ".", "-"], 6), { minLength: 30, maxLength: 30 });
  let used = 0;
  const agrees = fc.property(expression, names, (text, names) => {
    const set = unlessRefused(() => setOf([text]).set);
    if (set) used++;
    const native = new RegExp(text, "i");
    for (const name of names) assert.equal(Boolean(set?.match(name, PLAIN)), native.test(name), name);
  });
  fc.assert(agrees, { seed: 1, numRuns: 1000 });
  assert.ok(used > 700);
});

Deno.test("whatever a line holds, it is refused or gives rules that can be run", () => {
  const pieces = [
    ...String.raw`a ds 1 . \ \. / ^ $ | ( ) (?: [ ] - * + ? {2} {9,} { [:digit:] ; ;invert @@ ,`.split(" "),
  ];
  const line = textOf([...pieces, " ", "$dnstype=A", " CNAME .", ".rpz-ip", "::", "local-zone: "], 9);
  const runs = fc.property(line, fc.boolean(), (text, hasSlashes) => {
    const rules = unlessRefused(() => new LineParser().parse(hasSlashes ? `/${text}/` : text.trim(), 1));
    for (const rule of Array.isArray(rules) ? rules.filter(({ expression }) => expression) : []) {
      const writer = new ExpressionsWriter();
      writer.add({ ...rule.expression, needs: [] }, rule, 1);
      new ExpressionSet(writer.shared).match("ads.test", PLAIN);
    }
  });
  fc.assert(runs, { seed: 1, numRuns: 5000 });
});

Deno.test("of thousands of expressions, a name runs only those whose text it holds", () => {
  const word = (n) => (Math.imul(n + 1, 0x9e3779b1) >>> 0).toString(36);
  const { set, refused } = setOf(Array.from({ length: 5000 }, (_, n) => `^(.+[.-])?${word(n)}[0-9]*\\.(com|net)$`));
  assert.equal(refused, 0);
  assert.deepEqual([set.match("www.example.com", PLAIN), set.runs], [undefined, 0]);
  assert.deepEqual([set.match(`a.${word(4321)}7.net`, PLAIN).line, set.runs], [4321, 1]);
});

Deno.test("an expression that makes other engines backtrack for ever is answered", () => {
  const { names } = loadLists({ "a.list": "/^(a+)+b/\n/(.*a){20}x/" });
  assert.equal(names.blockedBy(parseName(`${"a".repeat(63)}.`.repeat(3))), undefined);
});

Deno.test("expressions past a list's limits are refused, and the earlier ones stay", () => {
  const vague = setOf(Array.from({ length: 200 }, (_, n) => `^[a-z]{${n + 1}}$`));
  assert.ok(vague.refused > 0 && vague.set.match("abc", PLAIN));
  const word = (n) => (Math.imul(n + 1, 0x9e3779b1) >>> 0).toString(36);
  assert.equal(setOf(Array.from({ length: MAX_EXPRESSIONS + 2 }, (_, n) => word(n))).refused, 2);
});

Deno.test("a list whose expressions are only domains needs no engine", () => {
  const [list] = loadLists({ "a.list": "(^|\\.)ads\\.test$\n/^b\\.test$/\n||c.test^$dnstype=A" }).lists[0];
  assert.equal(list.expressions, undefined);
});
