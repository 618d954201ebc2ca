// How the host of a list is found.
import assert from "node:assert/strict";
import { fromRoot } from "../../recursion/hierarchy.ts";
import { play } from "../../resolve/scenario.ts";
import { address } from "../../support/dns.ts";

async function addressesOf(scene, host) {
  const [found] = await Promise.all([scene.services[0].addressesOf(host), scene.clock.advance(1000)]);
  return found;
}

fromRoot("a list's host is resolved from the root, where that is the upstream", "", async ({ scene }) => {
  assert.deepEqual(await addressesOf(scene, "WWW.zone.tld"), ["203.0.113.1"]);
  await assert.rejects(addressesOf(scene, "gone.zone.tld"), /gone.zone.tld has no address \(NXDOMAIN\)/);
});

Deno.test("an upstream's 0.0.0.0 is a block, and not the address of a list's host", () =>
  play({ flags: "--resolver 192.0.2.53" }, async (scene) => {
    scene.serve("*", address("0.0.0.0"));
    await assert.rejects(addressesOf(scene, "lists.example"), /has no address \(0.0.0.0\)/);
  }));
