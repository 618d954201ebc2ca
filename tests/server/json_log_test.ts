import assert from "node:assert/strict";
import { startUpstream } from "../support/dns.ts";
import { ROOT, runDnsd } from "../support/dnsd.ts";

const entriesOf = (text) => text.trimEnd().split("\n").map((line) => JSON.parse(line));

Deno.test("with --log-format json, the reason for a failed start is JSON too", async () => {
  using holder = startUpstream();
  const { code, stderr } = await runDnsd(["--resolver", "none", "--listen", holder.address, "--log-format", "json"]);
  assert.equal(code, 1);
  assert.ok(entriesOf(stderr).at(-1).reason.includes(holder.address), stderr);
});

Deno.test("what the runtime or a library would print becomes an entry of the log", async () => {
  const program = `
    import { log } from "./lib/observe/log.ts";
    import { captureStrayOutput } from "./lib/observe/stray_output.ts";
    log.sink = (entry) => Deno.stdout.writeSync(new TextEncoder().encode(JSON.stringify(entry) + "\\n"));
    captureStrayOutput((error) => log.error(error.message));
    console.error("from a library");
    process.emitWarning("from the runtime");
    Promise.reject(new Error("a rejection"));
    setTimeout(() => { throw new Error("an exception"); });`;
  const { stdout, stderr } = await runDnsd([program], { command: [Deno.execPath(), "eval", "--quiet"], cwd: ROOT });
  assert.equal(stderr, "");
  for (const text of ["from a library", "from the runtime", "a rejection", "an exception"]) {
    assert.ok(entriesOf(stdout).some((entry) => JSON.stringify(entry).includes(text)), text);
  }
});
