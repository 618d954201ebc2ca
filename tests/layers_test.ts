import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";

const ROOT = dirname(import.meta.dirname);
const LIB = join(ROOT, "lib");
/** A folder may import from those before it. */
const LAYERS =
  "wire base observe config dnssec local blocking store cache net upstream recursion transfer resolve history admin server cli"
    .split(" ");

function sourcesOf(layer) {
  return readdirSync(LIB, { recursive: true })
    .filter((path) => path.startsWith(layer + sep) && /\.[jt]sx?$/.test(path))
    .map((path) => ({ path, code: readFileSync(join(LIB, path), "utf8").replace(/^\s*(\/\/|\/?\*).*$/gm, "") }));
}

function importsOf(code) {
  return [...code.matchAll(/(?:\bfrom |^import |\bimport\(\s*)"([^"\s]+)"/gm)].map((match) => match[1]);
}

Deno.test("every folder of lib has its place among the layers", () => {
  const folders = readdirSync(LIB, { withFileTypes: true }).filter((entry) => entry.isDirectory());
  assert.deepEqual(folders.map(({ name }) => name).filter((name) => !LAYERS.includes(name)), []);
});

Deno.test("a folder imports only from those above it", () => {
  const imports = LAYERS.flatMap((layer, rank) =>
    sourcesOf(layer).flatMap(({ path, code }) =>
      importsOf(code).filter((specifier) => /^(\.|@dnsd\/)/.test(specifier)).map((specifier) => {
        const target = relative(LIB, join(LIB, dirname(path), specifier));
        const isLayered = LAYERS.slice(0, rank + 1).includes(target.split(sep)[0]) && specifier.startsWith(".");
        return { path, specifier, isAllowed: isLayered || target === join("..", "deno.json") };
      })
    )
  );
  assert.ok(imports.length > 0);
  assert.deepEqual(imports.filter(({ isAllowed }) => !isAllowed), []);
});

Deno.test("the wire library uses no Deno API and no package", () => {
  const sources = sourcesOf("wire");
  assert.ok(sources.length > 0);
  for (const { path, code } of sources) {
    assert.doesNotMatch(code, /\b(Deno|process|Buffer|fetch|console)[.([]/, path);
    assert.deepEqual(importsOf(code).filter((specifier) => !specifier.startsWith(".")), [], path);
  }
});

Deno.test("the root holds only the entry point, the settings, the README and four folders", () => {
  const allowed = ["deno.json", "deno.lock", "main.ts", "README.md", "lib", "tests", "scripts", "docs"];
  const built = readFileSync(join(ROOT, ".gitignore"), "utf8").split(/\r?\n/).map((line) => line.replaceAll("/", ""));
  const others = readdirSync(ROOT).filter((name) => !name.startsWith(".") && ![...allowed, ...built].includes(name));
  assert.deepEqual(others, []);
});

Deno.test("no file imports itself at run time, by way of any others", () => {
  const graph = new Map(
    LAYERS.flatMap(sourcesOf).map(({ path, code }) => {
      const specifiers = importsOf(code.replace(/^(import|export) type [^;]*;/gm, ""));
      return [path, specifiers.filter((each) => each.startsWith(".")).map((each) => join(dirname(path), each))];
    }),
  );
  const cleared = new Set();
  const visit = (path, way) => {
    assert.ok(!way.includes(path), [...way.slice(way.indexOf(path)), path].join(" → "));
    if (!cleared.has(path)) { for (const next of graph.get(path) ?? []) visit(next, [...way, path]); }
    cleared.add(path);
  };
  for (const path of graph.keys()) visit(path, []);
  assert.ok(graph.get(join("resolve", "responder.ts")).includes(join("resolve", "fast_path.ts")));
});
