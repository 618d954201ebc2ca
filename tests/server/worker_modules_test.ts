import assert from "node:assert/strict";

const LIB = import.meta.resolve("../../lib/");

/** The folders from which a worker loads code whatever its settings are. Each module costs memory in every worker. */
const FOLDERS = `
  base blocking blocking/formats blocking/matching cache config/values local local/signed local/tables local/zones
  net net/streams net/udp net/udp/batched observe resolve resolve/clients resolve/fetch resolve/replies
  resolve/stages server server/control server/worker upstream upstream/replies upstream/transports wire wire/fields
  wire/records wire/text
`.trim().split(/\s+/);

/** Files in those folders that only read input, or lead to such. */
const CONTROL_ONLY = /(blocking|local)\/(mod|loader)\.ts|list_writer|record_line|formats\/lines|zones\/parser|kinds/;

async function staticImportsOf(entry) {
  const { stdout } = await new Deno.Command(Deno.execPath(), { args: ["info", "--json", entry] }).output();
  const { modules } = JSON.parse(new TextDecoder().decode(stdout));
  const dependenciesOf = new Map(modules.map(({ specifier, dependencies }) => [specifier, dependencies]));
  const found = new Set([entry]);
  for (const module of found) {
    for (const { code, isDynamic } of dependenciesOf.get(module) ?? []) {
      if (code && !isDynamic) found.add(code.specifier);
    }
  }
  return [...found].map((module) => module.replace(LIB, ""));
}

Deno.test("a plain worker loads no library, no module of Node, no reader of files and no optional feature", async () => {
  const modules = await staticImportsOf(`${LIB}server/worker/worker.ts`);
  assert.ok(modules.includes("cache/cache.ts"));
  const isExpected = (module) => FOLDERS.includes(module.replace(/\/[^/]*$/, "")) && !CONTROL_ONLY.test(module);
  assert.deepEqual(modules.filter((module) => !isExpected(module)), []);
});
