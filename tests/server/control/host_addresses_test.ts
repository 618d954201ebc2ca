import assert from "node:assert/strict";
import { parseCommandLine } from "../../../lib/config/flags.ts";
import { loadSettings } from "../../../lib/config/load.ts";
import { Counters } from "../../../lib/observe/counters.ts";
import { Files } from "../../../lib/server/loading/files.ts";
import { hostLookup } from "../../../lib/server/control/host_addresses.ts";
import { allocateSharedMemory } from "../../../lib/server/shared_memory.ts";
import { startUpstream } from "../../support/dns.ts";

async function lookupWith(flags, system) {
  const { settings, valuePlaces } = await loadSettings([parseCommandLine(flags).flags]);
  const loaded = await new Files().load(settings, valuePlaces);
  return hostLookup(() => loaded, new Counters(allocateSharedMemory(settings).counters, 0), system);
}

Deno.test("where the system's resolver fails, a host is looked up at the upstream for its name", async () => {
  using general = startUpstream();
  using office = startUpstream();
  const flags = ["--resolver", general.address, "--forward", `corp.test=${office.address}`];
  const lookup = await lookupWith(flags, () => Promise.reject(new Error("refused")));
  for (const host of ["db.CORP.test", "db.notcorp.test"]) assert.ok((await lookup(host)).length > 0);
  assert.deepEqual([general.asked("db.corp").length, office.asked("notcorp").length], [0, 0]);
  assert.ok(office.asked("db.corp").length > 0);
});

Deno.test("our own records come before the system's resolver, and that before the upstreams", async () => {
  using upstream = startUpstream();
  const flags = ["--resolver", upstream.address, "--record", "own.test A 127.0.0.8"];
  const lookup = await lookupWith(flags, () => Promise.resolve(["127.0.0.9"]));
  assert.deepEqual([await lookup("own.test"), await lookup("other.test")], [["127.0.0.8"], ["127.0.0.9"]]);
  assert.equal(upstream.seen.length, 0);
});
