import assert from "node:assert/strict";
import { POISONED_HEAP } from "../../net/churn.ts";
import { testWith } from "../../support/programs.ts";

testWith(["openssl"], "the process outlives upstreams that leave in every manner", async () => {
  const flags = [
    "--allow-net",
    "--allow-read",
    "--allow-write",
    "--allow-run",
    "--allow-env",
    "--v8-flags=--expose-gc",
  ];
  const args = ["run", ...flags, `${import.meta.dirname}/churn.ts`, "24"];
  const { code, signal, stdout, stderr } = await new Deno.Command(Deno.execPath(), { args, env: POISONED_HEAP })
    .output();
  assert.deepEqual({ code, signal }, { code: 0, signal: null }, new TextDecoder().decode(stderr));
  const answered = JSON.parse(new TextDecoder().decode(stdout));
  for (const [manner, count] of Object.entries(answered)) assert.ok(count > 0, `no answer with ${manner}`);
  assert.equal(answered["h2: an answer with GOAWAY"], 24);
});
