// Reads the history from another process than the server's, which may be running.
import { reasonOf, UserError } from "../../base/fault.ts";
import { statOf } from "../../config/text_file.ts";
import { Source } from "../../observe/labels.ts";
import { commitRequestOf, HistoryFile, IDS_A_MILLISECOND, removeIfThere } from "./file.ts";

const COMMIT_WAIT_MS = 2500;
const COMMIT_POLL_MS = 50;

/** The queries of one client for one name and type that were blocked, or those that were not. */
export interface PastQuery {
  name: string;
  type: string;
  client: string;
  wasBlocked: boolean;
  count: number;
}

/** A name may come once for each day. Throws a `UserError` if there is no history that can be read. */
export async function readPastQueries(path: string, since: number): Promise<Generator<PastQuery>> {
  if (!statOf(path)) {
    throw new UserError(`there is no history at ${path}: dnsd keeps one when it runs with --admin and --state-dir`);
  }
  if (statOf(`${path}-wal`)) await requestCommit(path);
  return read(path, since);
}

function* read(path: string, since: number): Generator<PastQuery> {
  try {
    using file = new HistoryFile(path, { isReadOnly: true });
    const rows = file.iterate<Omit<PastQuery, "wasBlocked"> & { blocked: number }>(
      `SELECT names.name, type, address AS client, source = ? AS blocked, count(*) AS count
        FROM queries INDEXED BY queries_by_name
        CROSS JOIN names ON names.id = queries.name CROSS JOIN clients ON clients.id = queries.client
        WHERE queries.id >= ? GROUP BY queries.name, source, queries.client, type`,
      Source.blocked,
      since * IDS_A_MILLISECOND,
    );
    for (const { blocked, ...row } of rows) yield { ...row, wasBlocked: blocked === 1 };
  } catch (error) {
    throw new UserError(`cannot read the history ${path}: ${reasonOf(error)}`);
  }
}

/** Without the right to write, or an answer in time, the reader goes without the last minute. */
async function requestCommit(path: string): Promise<void> {
  const request = commitRequestOf(path);
  await Deno.writeTextFile(request, "").catch(() => {});
  for (let waited = 0; statOf(request); waited += COMMIT_POLL_MS) {
    if (waited >= COMMIT_WAIT_MS) return removeIfThere(request);
    await new Promise((resolve) => setTimeout(resolve, COMMIT_POLL_MS));
  }
}
