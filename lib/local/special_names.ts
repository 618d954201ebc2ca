// Names that never go upstream: `localhost` and `invalid` (RFC 6761 §6.3, §6.4), `onion` (RFC 7686 §2), and
// `resolver.arpa`, by which an upstream would lead our clients to itself (RFC 9462 §6.4).
import { Class, Rcode } from "../wire/codes.ts";
import { parseIp } from "../wire/text/addresses.ts";
import { isWithin, type WireName } from "../wire/name.ts";
import { parseName } from "../wire/text/names.ts";
import { Type } from "../wire/records/types.ts";
import type { LocalAnswer } from "./answer.ts";
import { madeUpSoa } from "./denial.ts";
import { endsLike, reverseName } from "./reverse_names.ts";

/** RFC 6303 §3. */
const TTL = 10800;
const LOCALHOST = parseName("localhost");
const [LOOPBACK_4, LOOPBACK_6] = [parseIp("127.0.0.1"), parseIp("::1")];

interface SpecialDomain {
  domain: WireName;
  /** The data of each type, for the domain and every name below it. Without any, those names do not exist. */
  data?: ReadonlyMap<number, Uint8Array>;
  place: string;
}

const TO_LOCALHOST = { data: new Map([[Type.PTR, LOCALHOST]]), place: "built in (RFC 6303)" };
const DOMAINS: readonly SpecialDomain[] = [
  { domain: LOCALHOST, data: new Map([[Type.A, LOOPBACK_4], [Type.AAAA, LOOPBACK_6]]), place: "built in (RFC 6761)" },
  { domain: parseName("invalid"), place: "built in (RFC 6761)" },
  { domain: parseName("onion"), place: "built in (RFC 7686)" },
  { domain: parseName("resolver.arpa"), data: new Map(), place: "built in (RFC 9462)" },
  { domain: reverseName(LOOPBACK_4), ...TO_LOCALHOST },
  { domain: reverseName(LOOPBACK_6), ...TO_LOCALHOST },
];

/** By a name's last letter, which rules out nearly all at once. */
const BY_LAST_LETTER = Array.from(
  { length: 256 },
  (_, letter) => DOMAINS.filter(({ domain }) => domain.at(-2) === letter),
);

/** The fixed answer for a lower-case name, if it has one. */
export function specialName(name: WireName, type: number): LocalAnswer | undefined {
  for (const special of BY_LAST_LETTER[name[Math.max(name.length - 2, 0)]]) {
    if (endsLike(name, special.domain) && isWithin(name, special.domain)) return answerOf(special, name, type);
  }
  return undefined;
}

function answerOf({ domain, data, place }: SpecialDomain, name: WireName, asked: number): LocalAnswer {
  const [type] = asked === Type.ANY && data ? data.keys() : [asked];
  const rdata = data?.get(type);
  return {
    rcode: data ? Rcode.NOERROR : Rcode.NXDOMAIN,
    authoritative: true,
    answers: rdata ? [{ name, type, class: Class.IN, ttl: TTL, rdata }] : [],
    authorities: rdata ? [] : [madeUpSoa(domain, TTL)],
    additionals: [],
    places: () => [place],
  };
}
