import assert from "node:assert/strict";
import { runDnsd } from "../../support/dnsd.ts";
import { testInNamespace } from "../../support/programs.ts";
import { SECURE, SIGNING_TOOLS } from "./signed_hierarchy.ts";

const PROGRAMS = [...SIGNING_TOOLS, "unbound"];

testInNamespace(
  PROGRAMS,
  "dnsd and Unbound agree on a hierarchy on real name servers, intact and broken",
  async (t) => {
    const script = [Deno.execPath(), "run", "-qA", `${import.meta.dirname}/ask_resolvers.ts`];
    const command = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh", ...script];
    const { code, stdout, stderr } = await runDnsd([], { command, env: { PATH: `${Deno.env.get("PATH")}:/usr/sbin` } });
    assert.equal(code, 0, stderr);
    const { verdicts: { unbound, ...ours }, explained } = JSON.parse(stdout);

    await t.step("the hierarchy is what it is meant to be", () => {
      for (const zone of Object.keys(SECURE).filter((each) => !each.startsWith("ed448"))) {
        assert.equal(unbound[`www.${zone}.tld. A`], "NOERROR AD 198.51.100.1 198.51.100.2", zone);
        assert.equal(unbound[`nothing.${zone}.tld. A`], "NXDOMAIN AD", zone);
      }
      for (
        const zone of "wrong-ds spoilt-ds hidden-ds no-keys spoilt-keys spoilt-data bare-data expired early".split(" ")
      ) {
        assert.equal(unbound[`www.${zone}.tld. A`], "SERVFAIL", zone);
      }
    });

    for (const [resolver, verdicts] of Object.entries(ours)) {
      await t.step(resolver, () => {
        const differences = Object.keys(unbound).filter((question) => verdicts[question] !== unbound[question])
          .map((question) => `${question}: ${verdicts[question]}, and not ${unbound[question]}`);
        assert.deepEqual(differences, []);
      });
    }

    await t.step("explain shows the walk, the chain and the link that fails", () => {
      assert.match(explained, /at ns\. \(127\.0\.0\.2\): a referral to tld\. at ns\.tld\./);
      assert.match(explained, /tld\. DS +names key \d+ \(ECDSAP256SHA256\)/);
      assert.match(explained, /the signature of expired\.tld's DNSKEY expired 2 days ago/);
    });
  },
);
