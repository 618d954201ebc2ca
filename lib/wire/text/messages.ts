import { Class, Flag, nameOfCode, Opcode, Rcode } from "../codes.ts";
import { extendedErrors, readOptions } from "../edns.ts";
import type { Header } from "../header.ts";
import { MessageView } from "../message_view.ts";
import { printRecord } from "./records.ts";
import { printType, Type } from "../records/types.ts";

/** By their codes (RFC 8914 §5.2). */
// deno-fmt-ignore
const ERROR_NAMES = [
  "Other", "Unsupported DNSKEY Algorithm", "Unsupported DS Digest Type", "Stale Answer", "Forged Answer",
  "DNSSEC Indeterminate", "DNSSEC Bogus", "Signature Expired", "Signature Not Yet Valid", "DNSKEY Missing",
  "RRSIGs Missing", "No Zone Key Bit Set", "NSEC Missing", "Cached Error", "Not Ready", "Blocked", "Censored",
  "Filtered", "Prohibited", "Stale NXDOMAIN Answer", "Not Authoritative", "Not Supported", "No Reachable Authority",
  "Network Error", "Invalid Data",
];

/** The set flags of a header, as `qr rd ra`. */
export function printFlags({ flags }: Header): string {
  return Object.entries(Flag).filter(([, bit]) => flags & bit).map(([name]) => name.toLowerCase()).join(" ");
}

/** A message as dig prints it. */
export function printMessage(bytes: Uint8Array): string {
  const view = new MessageView(bytes);
  const { header } = view;
  const records = view.records().toArray();
  const opt = records.find((record) => record.type === Type.OPT);
  const status = nameOfCode(Rcode, header.rcode | (opt?.ttl ?? 0) >>> 24 << 4, "RCODE");
  const lines = [
    `;; ->>HEADER<<- opcode: ${nameOfCode(Opcode, header.opcode)}, status: ${status}, id: ${header.id}`,
    `;; flags: ${printFlags(header)}; QUERY: ${header.questionCount}, ANSWER: ${header.answerCount}, ` +
    `AUTHORITY: ${header.authorityCount}, ADDITIONAL: ${header.additionalCount}`,
  ];
  for (const { code, text } of extendedErrors(opt && { options: readOptions(opt.data()) })) {
    lines.push(`; EDE: ${code} (${ERROR_NAMES[code] ?? "Unknown"})${text && `: ${JSON.stringify(text)}`}`);
  }
  lines.push("", ";; QUESTION SECTION:");
  for (const question of view.questions()) {
    lines.push(`;${question.name}\t\t${nameOfCode(Class, question.class, "CLASS")}\t${printType(question.type)}`);
  }
  for (const [section, members] of Map.groupBy(records.filter((r) => r !== opt), (record) => record.section)) {
    lines.push("", `;; ${section.toUpperCase()} SECTION:`, ...members.map((record) => printRecord(record.toWire())));
  }
  return lines.join("\n");
}
