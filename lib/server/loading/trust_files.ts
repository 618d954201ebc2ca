// The files of `--trust-anchor` and `--root-hints`, which are zone text without a zone.

import { type Fault, printFault, UserError } from "../../base/fault.ts";
import type { Settings } from "../../config/settings.ts";
import { forEachLine } from "../../config/text_file.ts";
import { readZoneFile } from "../../local/mod.ts";
import { validatesIn } from "../../upstream/upstreams.ts";
import { getU16 } from "../../wire/bytes.ts";
import { ValueError } from "../../wire/errors.ts";
import { ROOT, sameName } from "../../wire/name.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { Type } from "../../wire/records/types.ts";

const MAX_RECORDS = 1000;
const BIND_CLAUSE = /^\s*(?:trust-anchors|managed-keys|trusted-keys)\s*(?:\{|$)/;

/** Throws a `UserError` unless the file holds an anchor. */
export function readTrustAnchors(path: string): WireRecord[] {
  forEachLine(path, (line, number) => {
    if (!BIND_CLAUSE.test(line)) return;
    throw new UserError(
      `${path}:${number}: this is BIND's configuration: write each key as a record, such as ". DNSKEY 257 3 8 AwEAA…"`,
    );
  });
  const isAnchor = ({ type, rdata }: WireRecord) =>
    type === Type.DS || type === Type.DNSKEY && !(getU16(rdata, 0) & REVOKED_KEY);
  const anchors = readRecords(path).filter(isAnchor);
  if (anchors.length > 0) return anchors;
  throw new UserError(
    `${path}:1: holds no DS or DNSKEY record: write them as in a zone file, or leave --trust-anchor out`,
  );
}

/** Throws a `UserError` unless the file names a root server and its address. */
export function readRootHints(path: string): WireRecord[] {
  const records = readRecords(path);
  const hosts = records.filter(({ name, type }) => type === Type.NS && name[0] === 0);
  const addresses = records.filter(({ name, type }) =>
    (type === Type.A || type === Type.AAAA) && hosts.some(({ rdata }) => sameName(rdata, name))
  );
  if (addresses.length > 0) return [...hosts, ...addresses];
  throw new UserError(
    `${path}:1: holds no root server with an address: write lines such as ". NS a.root." and "a.root. A 192.0.2.1"`,
  );
}

/** Whoever gives these believes that answers are validated. */
export function unusedTrustSettings(settings: Settings, valuePlaces: ReadonlyMap<unknown, string>): Fault[] {
  if (settings.views.some((view) => validatesIn(view, settings))) return [];
  const given = Object.entries({ "--trust-anchor": settings.trustAnchor, "--insecure": settings.insecure });
  return given.filter(([, values]) => values.length > 0).map(([flag, [first]]) => ({
    place: valuePlaces.get(first) ?? "",
    message: `${flag} has no effect, since nothing is validated: add --dnssec on`,
  }));
}

/** RFC 5011 §2.1. Unbound's own anchor file keeps such keys for a while. */
const REVOKED_KEY = 0x0080;

function readRecords(path: string): WireRecord[] {
  const records: WireRecord[] = [];
  const keep = (record: WireRecord) => {
    if (records.length === MAX_RECORDS) throw new ValueError(`the file has more than ${MAX_RECORDS} records`);
    records.push({ ...record, name: record.name.slice(), rdata: record.rdata.slice() });
  };
  const [fault] = readZoneFile(path, keep, { origin: ROOT, defaultTtl: 0 }).faults;
  if (fault) throw new UserError(printFault(fault));
  return records;
}
