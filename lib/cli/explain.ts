// `dnsd explain`: asks a running server, or else resolves here with the same settings and stages.
import { reasonOf, UsageError, UserError } from "../base/fault.ts";
import type { Explanation } from "../observe/trace.ts";
import { type ExplainRequest, queryFor } from "../resolve/explain.ts";
import { adminTokenOf } from "../server/loading/admin_token.ts";
import { Server } from "../server/control/server.ts";
import { ThisThread } from "../server/control/this_thread.ts";
import { explainRemotely } from "./explain_remote.ts";
import { printExplanation } from "./explain_text.ts";
import type { Command, Invocation } from "./invocation.ts";

export const explain: Command = async (invocation) => {
  const asked = inquiryOf(invocation);
  const explanation = await askServer(asked, invocation) ?? await resolveHere(asked, invocation);
  const colour = Deno.stdout.isTerminal() && !Deno.noColor;
  const isJson = invocation.flags.values.has("json");
  console.log("%s", isJson ? JSON.stringify(explanation, undefined, 2) : printExplanation(explanation, { colour }));
  return 0;
};

function inquiryOf({ operands, flags }: Invocation): ExplainRequest {
  if (operands.length < 1 || operands.length > 2) throw new UsageError("write: dnsd explain NAME [TYPE] [flags]");
  const asked = { name: operands[0], type: operands[1], client: flags.values.get("client")?.at(-1)?.text };
  try {
    queryFor(asked);
  } catch (error) {
    throw error instanceof UserError ? new UsageError(error.message) : error;
  }
  return asked;
}

/** An admin port that only the settings name is tried, and one that the flag names must answer. */
async function askServer(asked: ExplainRequest, { settings: { settings }, flags }: Invocation) {
  if (!settings.admin) return undefined;
  try {
    const token = adminTokenOf(settings);
    return await explainRemotely(settings.admin, asked, token);
  } catch (error) {
    if (!(error instanceof UserError) || flags.values.has("admin")) throw error;
    console.error("%s", `dnsd: resolving here, without the server's cache: ${reasonOf(error)}`);
  }
}

async function resolveHere(asked: ExplainRequest, { given, settings, environment }: Invocation): Promise<Explanation> {
  settings.settings.workers = 1;
  const spawn = () => new ThisThread({ exportTrace() {} });
  const server = await Server.start({ given, settings, environment, spawn, isDryRun: true });
  try {
    for (const fault of await server.lists.downloadMissing()) console.error("%s", `dnsd: ${fault}`);
    return await server.explain(asked);
  } finally {
    await server.close();
  }
}
