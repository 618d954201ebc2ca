// The zone `tld.`, its own anchor, signed here line by line: for replies that BIND's tools will not make.
import { generateKeyPairSync, sign } from "node:crypto";
import { signedData } from "../../../lib/dnssec/canonical.ts";
import { keyTagOf, readSignature } from "../../../lib/dnssec/keys.ts";
import { parseRecordLine } from "../../../lib/local/record_line.ts";
import { Flag, Rcode } from "../../../lib/wire/mod.ts";
import { replyTo } from "../../support/dns.ts";

export const NOW = Math.floor(Date.now() / 1000);
const { publicKey, privateKey } = generateKeyPairSync("ed25519");
export const PUBLIC_KEY = new Uint8Array(publicKey.export({ format: "der", type: "spki" })).slice(-32);
export const keyLine = (key) => `tld. 300 DNSKEY 257 3 15 ${key.toBase64()}`;
export const ANCHOR = keyLine(PUBLIC_KEY);
const TAG = keyTagOf(parseRecordLine(ANCHOR).rdata);

/** The lines of one set, and their signature. */
export function signed(lines, { from = NOW - 86_400, signer = "tld." } = {}) {
  const [name, ttl, type] = lines[0].split(" ");
  const labels = name.split(".").length - 1;
  const head = `${name} ${ttl} RRSIG ${type} 15 ${labels} ${ttl} ${NOW + 864_000} ${from} ${TAG} ${signer}`;
  const records = lines.map((line) => parseRecordLine(line));
  const data = signedData(readSignature(parseRecordLine(`${head} AA==`).rdata).fields, records[0].name, records);
  return [...lines, `${head} ${sign(null, data, privateKey).toString("base64")}`];
}

export const SOA = signed(["tld. 300 SOA ns.tld. admin.tld. 1 1 1 1 300"]);
export const WWW = "www.tld. 300 A 198.51.100.1";

/** A denial by the name's own NSEC record. */
export function onlyTypes(name, types, rcode = Rcode.NOERROR) {
  return { rcode, authorities: [...SOA, ...signed([`${name} 300 NSEC \\000.${name} ${types}`])] };
}

/** An upstream's script. `replies` are by `NAME TYPE`, or a function of both. All else fails. */
export function upstreamOf(replies = {}) {
  const usual = { "tld. DNSKEY": { answers: signed([ANCHOR]) }, "www.tld. A": { answers: signed([WWW]) } };
  return (query) => {
    const [{ name, type }] = query.questions;
    const given = typeof replies === "function" ? replies(name, type) : replies[`${name} ${type}`];
    return replyTo(query, given ?? usual[`${name} ${type}`] ?? { rcode: Rcode.SERVFAIL });
  };
}

export const WITH_AD = { flags: Flag.RD | Flag.AD };
export const verdict = ({ status, flags }) => flags & Flag.AD ? `${status} AD` : status;
