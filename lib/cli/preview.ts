// `dnsd preview`: which names in the history these settings would block or let through anew.
import { systemClock } from "../base/clock.ts";
import { UsageError, UserError } from "../base/fault.ts";
import { pathIn } from "../base/state_folder.ts";
import { type Changes, DeviceNames, HISTORY_FILE, type Preview, previewOf, readPastQueries } from "../history/mod.ts";
import { isForDownload } from "../resolve/host_addresses.ts";
import type { Query } from "../resolve/query.ts";
import { andThen, type Stage } from "../resolve/stage.ts";
import { Server } from "../server/control/server.ts";
import { ThisThread } from "../server/control/this_thread.ts";
import { bareAnswer } from "../upstream/question.ts";
import { Rcode } from "../wire/codes.ts";
import type { Command } from "./invocation.ts";

const SHOWN = { names: 50, clients: 3 };

export const preview: Command = async ({ operands, flags, given, settings, environment }) => {
  const { stateDir, history } = settings.settings;
  if (operands.length > 0) throw new UsageError("write: dnsd preview --state-dir DIR --block FILE|URL [flags]");
  if (!stateDir) throw new UsageError("the history is in the server's state folder: give its --state-dir or --config");
  const past = await readPastQueries(pathIn(stateDir, HISTORY_FILE), Date.now() - history * 1000);
  settings.settings.workers = 1;
  const spawn = () => new ThisThread({ stage: withoutUpstreams(), exportTrace() {} });
  await using stack = new AsyncDisposableStack();
  const server = await Server.start({ given, settings, environment, spawn, isDryRun: true });
  stack.defer(() => server.close());
  const faults = await server.lists.downloadMissing();
  if (faults.length > 0) throw new UserError(faults.join("\n"));
  const result = await previewOf(past, (question) => server.explain(question));
  const clients = [...result.blocked.names, ...result.allowed.names].flatMap(({ clients }) => clients);
  const devices = new DeviceNames((question) => server.explain(question), systemClock);
  const names = await devices.of(clients.map(({ client }) => client));
  for (const each of clients) each.clientName = names.get(each.client);
  console.log("%s", flags.values.has("json") ? JSON.stringify(result, undefined, 2) : printPreview(result));
  return 0;
};

/** Ends each query after the stages of our own data and lists, so that a week of names is not sent out again. */
function withoutUpstreams(): Stage {
  const entered = new WeakSet<Query>();
  return (query, context) => {
    if (entered.has(query) || isForDownload(query)) return undefined;
    entered.add(query);
    return andThen(context.resolveLocally(query), (answer) => answer ?? bareAnswer(query, Rcode.REFUSED));
  };
}

function printPreview({ queries, blocked, allowed }: Preview): string {
  const sections = [printChanges("block", blocked), printChanges("let through", allowed)];
  if (allowed.queries > 0) {
    sections.push("A name that was blocked for an alias or an address in its answer may be blocked still.");
  }
  return [`Of ${counted(queries, "query", "queries")} in the history, these settings would anew`, ...sections].join(
    "\n\n",
  );
}

function printChanges(verb: string, { queries, names }: Changes): string {
  if (queries === 0) return `${verb} nothing.`;
  const rows = names.slice(0, SHOWN.names).map(({ name, count, clients, place }) => {
    const shown = clients.slice(0, SHOWN.clients).map(({ client, clientName, count }) =>
      `${clientName ?? client} (${count})`
    );
    if (clients.length > shown.length) shown.push(`${clients.length - shown.length} more`);
    return [String(count), name, shown.join(", "), place ?? ""];
  });
  const width = (column: number) => Math.max(...rows.map((row) => row[column].length));
  const lines = rows.map(([count, name, clients, place]) =>
    `  ${count.padStart(width(0))}  ${name.padEnd(width(1))}  ${clients.padEnd(width(2))}  ${place}`.trimEnd()
  );
  if (names.length > rows.length) lines.push(`  and ${names.length - rows.length} more, which --json lists`);
  const title = `${verb} ${counted(queries, "query", "queries")} for ${counted(names.length, "name", "names")}:`;
  return [title, ...lines].join("\n");
}

function counted(count: number, one: string, many: string): string {
  return `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
}
