// The database holds all its zones in one tree, where a parent and its child share the child's apex. A transfer must
// part them.

import type { LiveRecords } from "../../local/tables/live_records.ts";
import { Mark, type RecordTable } from "../../local/tables/record_table.ts";
import { foldName, isWithin, nameEnd, sameNameAt, type WireName } from "../../wire/name.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { Type } from "../../wire/records/types.ts";
import { recordsAt, type ZoneVersion } from "../messages/whole_zone.ts";

/** In an RRSIG's data. */
const SIGNER_AT = 18;
/** In the first byte of an NSEC's bitmap. */
const SOA_BIT = 0x80 >> Type.SOA;

interface Members {
  nodes: number[];
  heads: number[];
  /** The origins of the zones just below. */
  children: WireName[];
}

/** One pass over the tree serves the transfers of all zones, until the next write. */
const lastPass = new WeakMap<LiveRecords, { version: number; zones: Map<number, Members> }>();

export function versionInDatabase(database: LiveRecords, soa: WireRecord): ZoneVersion {
  const { table, version } = database;
  let pass = lastPass.get(database);
  if (pass?.version !== version) lastPass.set(database, pass = { version, zones: membersByApex(table) });
  const { nodes = [], heads = [], children = [] } = pass.zones.get(table.names.find(soa.name)) ?? {};
  const apex = recordsAt(table, soa.name).filter((record) => record.type !== Type.SOA && !isParentSide(record));
  return { soa, records: apex.concat(children.flatMap((child) => delegationTo(table, child))), table, nodes, heads };
}

/** Whether a record at a zone's apex belongs to the zone above (RFC 4035 §2.4, §2.6). */
export function isParentSide({ name, type, rdata }: WireRecord): boolean {
  if (type === Type.RRSIG) return !sameNameAt(rdata, SIGNER_AT, name, 0);
  if (type !== Type.NSEC) return type === Type.DS;
  const window = nameEnd(rdata, 0);
  return rdata[window] !== 0 || (rdata[window + 2] & SOA_BIT) === 0;
}

function membersByApex(table: RecordTable): Map<number, Members> {
  const zones = new Map<number, Members>();
  const noMembers = () => ({ nodes: [], heads: [], children: [] });
  for (const node of table.names.nodesInOrder()) {
    const head = table.head(node);
    const apex = head && apexAbove(table, node);
    if (!apex) continue;
    const members = zones.getOrInsertComputed(apex, noMembers);
    if (head & Mark.SOA) members.children.push(table.names.nameOf(node));
    else {
      members.nodes.push(node);
      members.heads.push(head);
    }
  }
  return zones;
}

function apexAbove(table: RecordTable, node: number): number {
  const { bytes } = table.names;
  for (let at = table.names.nameAt(node); bytes[at] !== 0;) {
    const above = table.names.find(bytes, at += bytes[at] + 1);
    if (table.head(above) & Mark.SOA) return above;
  }
  return 0;
}

/** The child's NS records stand for the parent's, and its servers' addresses for the glue. */
function delegationTo(table: RecordTable, child: WireName): WireRecord[] {
  const atCut = recordsAt(table, child).filter((record) => record.type === Type.NS || isParentSide(record));
  const glue = atCut.filter(({ type, rdata }) => type === Type.NS && isWithin(rdata, child))
    .flatMap(({ rdata }) => recordsAt(table, foldName(rdata)))
    .filter(({ type }) => type === Type.A || type === Type.AAAA);
  return [...atCut, ...glue];
}
