// A denial without an SOA cannot be cached (RFC 2308 §5), and some clients take it for a failure and ask elsewhere.
import { scratchCopy, setU32 } from "../wire/bytes.ts";
import { Class } from "../wire/codes.ts";
import type { WireName } from "../wire/name.ts";
import type { WireRecord } from "../wire/records/record.ts";
import { parseRdata } from "../wire/text/records.ts";
import { Type } from "../wire/records/types.ts";

/** That of RFC 6303 §3, but for its last field. */
const SOA_DATA = parseRdata(Type.SOA, "localhost. nobody.invalid. 1 3600 1200 604800 0");

/** For a denial that comes from no zone, and holds for `ttl` seconds. */
export function madeUpSoa(zone: WireName, ttl: number): WireRecord {
  const rdata = scratchCopy(SOA_DATA, 0, SOA_DATA.length);
  setU32(rdata, rdata.length - 4, ttl);
  return { name: zone, type: Type.SOA, class: Class.IN, ttl, rdata };
}
