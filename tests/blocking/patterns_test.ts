import assert from "node:assert/strict";
import * as fc from "fast-check";
import { MAX_STEPS, PatternSet } from "../../lib/blocking/matching/patterns.ts";
import { compilePatterns } from "../../lib/blocking/matching/pattern_trie.ts";
import { parseName } from "../../lib/wire/mod.ts";
import { loadLists } from "./support.ts";

const setOf = (names) =>
  new PatternSet(compilePatterns(names.map((name, at) => ({ name, scope: "domain", rank: 1, line: at + 1 }))));

/** Patterns in which each `?` of the form is a letter. */
function patternsLike(form, count) {
  let state = 1;
  const letter = () => String.fromCharCode(0x61 + (state = state * 48271 % 0x7fffffff) % 26);
  return Array.from({ length: count }, () => form.replaceAll("?", letter));
}

Deno.test("a set of patterns gives the highest rank among those whose regular expressions match", () => {
  const label = fc.stringMatching(/^[ab]{1,3}$/);
  const name = fc.array(label, { minLength: 1, maxLength: 4 }).map((labels) => labels.join("."));
  const pattern = fc.record({
    name: fc.stringMatching(/^[ab.]{0,3}(\*[ab.]{1,2}){0,3}\*[ab.]{0,3}$/),
    scope: fc.constantFrom("name", "domain"),
    rank: fc.integer({ min: 1, max: 4 }),
  });
  fc.assert(
    fc.property(fc.array(pattern, { minLength: 1, maxLength: 40, size: "max" }), fc.array(name), (some, names) => {
      const rules = some.map((rule, at) => ({ ...rule, line: at + 1 }));
      const set = new PatternSet(compilePatterns(rules));
      for (const asked of names) {
        const matching = rules.filter(({ name, scope }) =>
          new RegExp(`${scope === "name" ? "^" : "(^|\\.)"}${name.replaceAll(".", "\\.").replaceAll("*", ".*")}$`).test(
            asked,
          )
        );
        const match = set.match(parseName(asked));
        assert.equal(match?.rank ?? 0, Math.max(0, ...matching.map(({ rank }) => rank)));
        if (match) assert.deepEqual(match, matching.find(({ line }) => line === match.line));
      }
    }),
    { seed: 1, numRuns: 600 },
  );
});

Deno.test("a dot, star or caret within a label is only a character", () => {
  const set = setOf(["ad*.test", "a*b*c"]);
  const names = ["ads\\.test", "x\\.ads.test", "\\*.a\\*c", "ad\\*\\^\\..test", "."];
  assert.deepEqual(names.map((name) => set.match(parseName(name))?.name), [
    undefined,
    undefined,
    undefined,
    "ad*.test",
    undefined,
  ]);
});

Deno.test("no form of pattern makes a name meet them all", () => {
  for (
    const form of ["?*??*??", "????*.example", "www*????*ample", "*exa*????*", "*?*?*?*?*?*?*?*", "www.*?*?*?*?*0*"]
  ) {
    const patterns = patternsLike(form, 20_000);
    const set = setOf(patterns);
    set.match(parseName("www.n123.example"));
    assert.ok(set.steps < 4000, `${form} took ${set.steps} steps`);
    for (const pattern of patterns.slice(0, 200)) {
      assert.ok(
        set.match(parseName(pattern.replaceAll("*", "-"))),
        pattern,
      );
    }
  }
});

Deno.test("a name that nearly matches every pattern takes a bounded number of steps", () => {
  const set = setOf([...patternsLike("*?*?*?*?*zz*", 20_000), "ab*.test"]);
  const name = Array(9).fill("abcdefghijklmnopqrstuvwxyz").join(".");
  assert.equal(set.match(parseName(`${name}.test`))?.name, "ab*.test");
  assert.equal(set.match(parseName(name)), undefined);
  assert.ok(set.steps >= MAX_STEPS && set.steps < MAX_STEPS + 1000, `${set.steps} steps`);
  assert.ok(set.match(parseName("abcdefghijklmnopqrstuvwxyz.zz")));
});

Deno.test("patterns reach a worker as shared memory alone", () => {
  const { patterns } = loadLists({ "a.list": "||ad*.test^" }).lists[0][0];
  assert.deepEqual(Object.values(structuredClone(patterns[0])).map((part) => part instanceof SharedArrayBuffer), [
    true,
    true,
  ]);
});
