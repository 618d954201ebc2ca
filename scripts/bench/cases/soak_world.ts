// What the soak asks, and which answers are right while its data and its upstream change.
import { type Question, Rcode } from "../../../lib/wire/mod.ts";
import { addressOf, addressProbe, hosts, missing, oneOffs, ORIGIN, type Probe } from "../names.ts";
import { randomBelow, randomLabel, zoneHead } from "../names.ts";
import { write } from "../processes.ts";

export const BLOCKLIST_SIZE = 10_000;
export const SIGNED_ORIGIN = "signed.example";
export const SIGNED_ADDRESS = "10.0.0.8";
export const UPDATED_ORIGIN = "updated.example";
export const SECONDARY_ORIGIN = "secondary.example";
export const WRITTEN_NAME = "written.test";
const LOCAL_ORIGIN = "local.example";
/** How long dnsd may take to trust an upstream that is back. */
const RECOVERY_MS = 10_000;

/** Both zones have these. Their TTL is short, so that they expire, are refreshed and go stale. */
export const MIXED_RECORDS = `
mixed 2 A 10.0.0.7
mixed 2 AAAA 2001:db8::7
mixed 2 MX 10 mail.test.
mixed 2 TXT "some text"
mixed 2 SRV 1 2 443 service.test.
alias 2 CNAME mixed
`;

function mixedProbes(origin: string): Probe[] {
  const address = { address: "10.0.0.7" };
  const probe = (label: string, type: Question["type"], ...answers: unknown[]): Probe => {
    return { question: { name: `${label}.${origin}`, type }, rcode: Rcode.NOERROR, answers };
  };
  return [
    probe("mixed", "A", address),
    probe("mixed", "AAAA", { address: "2001:db8::7" }),
    probe("mixed", "MX", { preference: 10, exchange: "mail.test." }),
    probe("mixed", "TXT", { strings: [new TextEncoder().encode("some text")] }),
    probe("mixed", "SRV", { priority: 1, weight: 2, port: 443, target: "service.test." }),
    probe("mixed", "HTTPS"),
    probe("alias", "A", { target: `mixed.${origin}.` }, address),
  ];
}

const [FORWARDED, LOCAL, SIGNED] = [ORIGIN, LOCAL_ORIGIN, SIGNED_ORIGIN].map(mixedProbes);
const FORGED: Probe = { ...addressProbe(`forged.${SIGNED_ORIGIN}`), rcode: Rcode.SERVFAIL };

/** Under the upstream's wildcard, so that it has an address unless it is blocked. */
export const listedName = (label: string): string => `${label}.any.${ORIGIN}`;
const anyOf = <T>(items: T[]): T => items[randomBelow(items.length)];

/** Renamed into place, so that the server never sees half of it. */
export function writeVersion(version: number, origin = LOCAL_ORIGIN): string {
  const head = zoneHead(origin).replace("admin 1 ", `admin ${version + 1} `);
  const draft = write(`${origin}.zone.new`, `${head}${MIXED_RECORDS}version A ${addressOf(version)}\n`);
  const path = draft.replace(/\.new$/, "");
  Deno.renameSync(draft, path);
  return path;
}

interface Trial {
  question: Question;
  /** It is asked with DO, and the reply must have AD. */
  isSecure?: boolean;
  /** Both are called when the reply has come. */
  allowed(): Probe[];
  mayFail(): boolean;
}

/** A name whose address counts its changes. */
class Changing {
  settled = 0;
  #begun = 0;

  constructor(readonly name: string) {}

  async change(apply: (address: string, version: number) => Promise<unknown>): Promise<void> {
    const version = ++this.#begun;
    await apply(addressOf(version), version);
    this.settled = version;
  }

  /** No answer may be older than the last change that was acknowledged before its query. */
  trial(): Trial {
    const oldest = this.settled;
    const at = (step: number) => addressProbe(this.name, addressOf(oldest + step));
    const allowed = () => Array.from({ length: this.#begun - oldest + 1 }, (_, step) => at(step));
    return { question: at(0).question, allowed, mayFail: () => false };
  }
}

export class World {
  readonly record = new Changing(WRITTEN_NAME);
  readonly zone = new Changing(`version.${LOCAL_ORIGIN}`);
  readonly updated = new Changing(`version.${UPDATED_ORIGIN}`);
  readonly transferred = new Changing(`version.${SECONDARY_ORIGIN}`);
  outages = 0;
  #excusedUntil = 0;

  async outage(act: () => Promise<void>): Promise<void> {
    this.outages++;
    this.#excusedUntil = Infinity;
    await act();
    this.#excusedUntil = performance.now() + RECOVERY_MS;
  }

  pick(): Trial {
    const asked = performance.now();
    const local = (probe: Probe): Trial => ({ question: probe.question, allowed: () => [probe], mayFail: () => false });
    const forwarded = (probe: Probe): Trial => ({ ...local(probe), mayFail: () => asked < this.#excusedUntil });
    const secure = (probe: Probe): Trial => ({ ...local({ ...probe, dnssecOk: true }), isSecure: true });
    return anyOf([
      () => secure(anyOf(SIGNED)),
      () => secure(addressProbe(`${randomLabel()}.any.${SIGNED_ORIGIN}`, SIGNED_ADDRESS)),
      () => secure(addressProbe(`${randomLabel()}.${SIGNED_ORIGIN}`)),
      () => local(FORGED),
      () => forwarded(hosts(randomBelow(1000))),
      () => forwarded(anyOf(FORWARDED)),
      () => forwarded(oneOffs(0)),
      () => forwarded(missing(0)),
      () => local(anyOf(LOCAL)),
      () => local(addressProbe(`${randomLabel()}.${LOCAL_ORIGIN}`)),
      () => local(addressProbe(listedName(`listed${randomBelow(BLOCKLIST_SIZE)}`))),
      () => this.record.trial(),
      () => this.zone.trial(),
      () => this.updated.trial(),
      () => this.transferred.trial(),
    ])();
  }
}
