// A filtered page of queries. No filter makes it read the whole table.
import { SOURCE_NAMES } from "../../observe/labels.ts";
import type { AnsweredQuery } from "../../observe/query_buffer.ts";
import { type HistoryFile, IDS_A_MILLISECOND } from "./file.ts";
import { clientBit, dayOf, sourceBit } from "./rows.ts";

/** A common name fills a page from so many of the newest rows, sooner than its many index entries could be sorted. */
const NEWEST_ROWS = 5000;

export interface Filter {
  /** In lower case. */
  name?: string;
  client?: string;
  source?: string;
  /** Milliseconds since 1970. `until` is not included. */
  since?: number;
  until?: number;
  /** The `next` of the page before. */
  after?: number;
  limit: number;
}

export interface Found {
  queries: AnsweredQuery[];
  next?: number;
}

/** The filter without its name, as SQL. */
interface Bounds {
  from: number;
  to: number;
  where: string;
  values: (string | number)[];
}

export function search(file: HistoryFile, filter: Filter): Found {
  const wanted = filter.limit + 1;
  const ids = filter.name ? idsByName(file, filter, wanted) : newest(file, filter, wanted).map(({ id }) => id);
  const queries = ids.slice(0, filter.limit).map((id) => readRow(file, id));
  return { queries, next: ids.length === wanted ? ids.at(-2) : undefined };
}

function boundsOf({ client, source, since = 0, until = Infinity, after = Infinity }: Filter): Bounds {
  const [from, to] = [since * IDS_A_MILLISECOND, Math.min(until * IDS_A_MILLISECOND, after, Number.MAX_SAFE_INTEGER)];
  const terms = ["id >= ?", "id < ?"];
  const values: Bounds["values"] = [from, to];
  if (source) {
    terms.push("source = ?");
    values.push(SOURCE_NAMES.indexOf(source));
  }
  if (client) {
    terms.push("client IN (SELECT id FROM clients WHERE address = ?)");
    values.push(client);
  }
  return { from, to, where: terms.join(" AND "), values };
}

function newest(file: HistoryFile, filter: Filter, most: number): { id: number; isNamed: number }[] {
  const { client, source, name = "" } = filter;
  const { where, values } = boundsOf(filter);
  const index = client ? "INDEXED BY queries_by_client" : source ? "INDEXED BY queries_by_source" : "";
  // With every column of the index given, its entries are in the order of time, and SQLite reads only the newest.
  const anySource = client && !source ? `AND source IN (${[...SOURCE_NAMES.keys()]})` : "";
  return file.all(
    `SELECT queries.id, instr(names.name, ?) AS isNamed
      FROM (SELECT id FROM queries ${index} WHERE ${where} ${anySource} ORDER BY id DESC LIMIT ?) AS newest
      CROSS JOIN queries USING (id) CROSS JOIN names ON names.id = queries.name ORDER BY queries.id DESC`,
    name,
    ...values,
    most,
  );
}

function idsByName(file: HistoryFile, filter: Filter, wanted: number): number[] {
  const rows = newest(file, filter, NEWEST_ROWS);
  const ids = rows.filter(({ isNamed }) => isNamed).map(({ id }) => id).slice(0, wanted);
  if (rows.length < NEWEST_ROWS) return ids;
  const { from, to, where, values } = boundsOf({ ...filter, after: rows[NEWEST_ROWS - 1].id });
  const bits = bitsOf(file, filter);
  const seen = "seen & ? AND ".repeat(bits.length);
  const dayBefore = (day: number) => file.value("SELECT max(day) FROM names WHERE day < ?", day) ?? -Infinity;
  for (let day = dayOf(to); day >= dayOf(from) && ids.length < wanted; day = dayBefore(day)) {
    const found = file.all<{ id: number }>(
      `SELECT id FROM queries INDEXED BY queries_by_name
        WHERE name IN (SELECT id FROM names WHERE day = ? AND ${seen} instr(name, ?))
        AND ${where} ORDER BY id DESC LIMIT ?`,
      day,
      ...bits,
      filter.name ?? "",
      ...values,
      wanted - ids.length,
    );
    ids.push(...found.map(({ id }) => id));
  }
  return ids;
}

/** A name can match only if it has one bit of each of these. */
function bitsOf(file: HistoryFile, { client, source }: Filter): number[] {
  const bits = source ? [sourceBit(SOURCE_NAMES.indexOf(source))] : [];
  if (!client) return bits;
  const rows = file.all<{ id: number }>("SELECT id FROM clients WHERE address = ?", client);
  return [...bits, rows.reduce((all, { id }) => all | clientBit(id), 0)];
}

type Row = Omit<AnsweredQuery, "time" | "source" | "dnssec"> & {
  source: number;
  dnssec: AnsweredQuery["dnssec"] | null;
};

function readRow(file: HistoryFile, id: number): AnsweredQuery {
  const [{ source, dnssec, ...row }] = file.all<Row>(
    `SELECT names.name, address AS client, source, type, rcode, transport, microseconds / 1000.0 AS durationMs, dnssec
      FROM queries JOIN names ON names.id = queries.name JOIN clients ON clients.id = client WHERE queries.id = ?`,
    id,
  );
  return { ...row, time: Math.floor(id / IDS_A_MILLISECOND), source: SOURCE_NAMES[source], ...dnssec && { dnssec } };
}
