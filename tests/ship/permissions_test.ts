import assert from "node:assert/strict";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { parseOptions } from "../../scripts/ship/options.ts";
import { ROOT, runDnsd, startDnsd, tempFolder } from "../support/dnsd.ts";

const denoRun = (...flags) => [Deno.execPath(), "run", "--quiet", "--no-prompt", ...flags, join(ROOT, "main.ts")];

Deno.test("the network and reading are enough to serve, on the datagram engine", async () => {
  await using dnsd = await startDnsd(["--resolver", "none"], { command: denoRun("--allow-net", "--allow-read") });
  assert.equal(dnsd.logged("serving")[0].engine, "datagram");
  assert.deepEqual((await dnsd.ask("localhost")).values, ["127.0.0.1"]);
});

for (
  const [missing, granted, args] of [
    ["--allow-net", ["--allow-read"], []],
    ["--allow-read", ["--allow-net"], []],
    ["--allow-ffi", ["--allow-net", "--allow-read"], ["--io", "batched"]],
    ["--allow-write", ["--allow-net", "--allow-read", "--allow-sys"], ["--query-log", "/dev/null"]],
  ]
) {
  Deno.test(`a missing ${missing} is named, with no stack trace`, async () => {
    const options = { command: denoRun(...granted), signal: AbortSignal.timeout(30_000) };
    const { code, stderr } = await runDnsd(["--resolver", "none", "--listen", "127.0.0.1:0", ...args], options);
    assert.equal(code, 1, stderr);
    assert.ok(stderr.includes(missing), stderr);
    assert.doesNotMatch(stderr, /^\s+at /m);
  });
}

Deno.test("a serving worker has no files, variables, programs or ffi", async () => {
  using folder = tempFolder();
  const source = (path) => JSON.stringify(pathToFileURL(join(ROOT, path)));
  // The real worker, in a module that also reports its thread's permissions once it listens.
  const spy = folder.write(
    "spy.js",
    `import ${source("lib/server/worker/worker.ts")};
    const isGranted = (name) => Deno.permissions.querySync({ name }).state === "granted";
    addEventListener("message", ({ data }) => data.method === "listenOnUdp" &&
      Deno.stdout.writeSync(new TextEncoder().encode(["net", "read", "write", "env", "run", "ffi"].filter(isGranted) + "\\n")));`,
  );
  const program = folder.write(
    "main.js",
    `import { main } from ${source("lib/cli/main.ts")};
    globalThis.Worker = class extends Worker {
      constructor(_, options) { super(${JSON.stringify(pathToFileURL(spy))}, options); }
    };
    Deno.exit(await main(Deno.args));`,
  );
  const flags = ["--config", join(ROOT, "deno.json"), ...parseOptions([], "output").flags];
  await using dnsd = await startDnsd(["--resolver", "none"], { command: [Deno.execPath(), "run", ...flags, program] });
  await dnsd.stop();
  assert.equal(dnsd.output.stdout, "net\n");
});

Deno.test("a build that narrows the network has no ffi, unless that is given too", () => {
  const hasFfi = (...args) => parseOptions(args, "output").flags.includes("--allow-ffi");
  assert.ok(hasFfi());
  assert.ok(!hasFfi("--allow-net=10.0.0.0/8"));
  assert.ok(!hasFfi("--deny-net=10.0.0.0/8"));
  assert.ok(hasFfi("--allow-net=10.0.0.0/8", "--allow-ffi"));
});
