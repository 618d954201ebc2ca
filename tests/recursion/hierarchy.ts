// Scripted name servers, for scenarios that resolve from the root.
import { Flag, Rcode } from "../../lib/wire/mod.ts";
import { play } from "../resolve/scenario.ts";
import { replyTo } from "../support/dns.ts";

export const [ROOT, TLD, NS1, NS2] = ["198.41.0.4", "192.5.6.30", "198.51.100.1", "198.51.100.2"];
export const WWW = "www.zone.tld. 300 A 203.0.113.1";
export const HINTS = `. 3600 NS a.root.\na.root. 3600 A ${ROOT}`;

const isWithin = (name, zone) => zone === "." || name === zone || name.endsWith(`.${zone}`);

/** The lines of a delegation. Each host is `[name, …addresses]`. */
export function delegation(zone, hosts, ttl = 3600) {
  return hosts.flatMap(([host, ...addresses]) => [
    `${zone} ${ttl} NS ${host}`,
    ...addresses.map((address) => `${host} ${ttl} ${address.includes(":") ? "AAAA" : "A"} ${address}`),
  ]);
}

/** The script of a server for these zones, each a list of lines `NAME TTL TYPE DATA` (RFC 1034 §4.3.2). */
export function authority(zones) {
  return (query, more = {}) => {
    const [{ name, type }] = query.questions;
    const served = Object.keys(zones).filter((each) => isWithin(name, each)).sort((a, b) => b.length - a.length);
    const zone = served.find((each) => type !== "DS" || each !== name) ?? served[0];
    const reply = (contents, flags = Flag.AA) => {
      const bytes = replyTo(query, { ...contents, ...more, flags: flags | (more.flags ?? 0) });
      bytes[3] &= ~Flag.RA;
      return bytes;
    };
    if (!zone) return reply({ rcode: Rcode.REFUSED }, 0);
    const where = (holds) => zones[zone].filter((line) => holds(...line.split(" ").toSpliced(1, 1)));
    const cut = where((owner, kind) =>
      kind === "NS" && owner !== zone && isWithin(name, owner) && !(type === "DS" && owner === name)
    );
    const glue = (servers) =>
      where((owner, kind) => /^A+$/.test(kind) && servers.some((line) => line.endsWith(` ${owner}`)));
    if (cut.length > 0) return reply({ authorities: cut, additionals: glue(cut) }, 0);
    const answers = where((owner, kind) =>
      owner === name ? kind === type || kind === "CNAME" : kind === "DNAME" && isWithin(name, owner)
    );
    if (answers.length > 0) return reply({ answers, additionals: type === "NS" ? glue(answers) : [] });
    const rcode = name === zone || where((owner) => isWithin(owner, name)).length > 0 ? Rcode.NOERROR : Rcode.NXDOMAIN;
    return reply({ rcode, authorities: [`${zone} 60 SOA ns. admin. 1 1 1 1 60`] });
  };
}

export const ROOT_ZONE = [...HINTS.split("\n"), ...delegation("tld.", [["ns.tld.", TLD]], 86400)];
export const ZONE_HOSTS = [["ns1.zone.tld.", NS1], ["ns2.zone.tld.", NS2]];

/** Runs steps against a root and `tld.`, which delegates `zone.tld.` to two servers. No packet leaves the scene. */
export function playFromRoot(flags, steps, hints = HINTS) {
  return play({ flags: `--resolver root --root-hints @hints --dnssec off ${flags}`, files: { hints } }, (scene) => {
    const zone = authority({ "zone.tld.": [WWW, ...delegation("zone.tld.", ZONE_HOSTS)] });
    const setTld = (lines) => scene.serve(TLD, authority({ "tld.": lines }));
    scene.serve("*", () => undefined);
    scene.serve(ROOT, authority({ ".": ROOT_ZONE }));
    setTld(delegation("zone.tld.", ZONE_HOSTS));
    for (const address of [NS1, NS2]) scene.serve(address, zone);
    const resolve = async (name = "www.zone.tld.", type = "A") => {
      const { status, values } = await scene.resolve(name, type);
      return [status, ...values].join(" ");
    };
    const asked = (address) =>
      scene.sent.filter(({ upstream }) => upstream === address).map(({ questions }) => questions[0].name);
    return steps({ scene, resolve, asked, setTld, zone });
  });
}

export function fromRoot(name, flags, steps, hints) {
  Deno.test(name, () => playFromRoot(flags, steps, hints));
}
