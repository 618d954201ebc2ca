// The chain of trust for `explain`: each zone's DS and keys from the anchor down, as far as they hold.

import { ALGORITHMS } from "../../dnssec/crypto/algorithms.ts";
import { algorithmOf, keyTagOf } from "../../dnssec/keys.ts";
import type { TrustAnchor } from "../../dnssec/trust_anchors.ts";
import type { Trace } from "../../observe/trace.ts";
import { ancestorOf, countLabels } from "../../wire/name.ts";
import { printName } from "../../wire/text/names.ts";
import type { Query } from "../query.ts";
import type { Context } from "../stage.ts";
import { ChainOfTrust } from "./chain_of_trust.ts";
import { printZone, ValidationFailure } from "./failure.ts";
import { homeOf } from "./validation.ts";

export async function explainChain(query: Query, anchor: TrustAnchor | undefined, context: Context): Promise<void> {
  const { trace } = query;
  if (!trace) return;
  trace.enterStage("chain of trust");
  if (anchor) trace.note(await walk(query, trace, anchor, context));
  else trace.note("not validated: the name is private or under --insecure, or no anchor is above it");
  trace.leaveStage(false);
}

async function walk(query: Query, trace: Trace, anchor: TrustAnchor, context: Context): Promise<string> {
  const chain = new ChainOfTrust({ query, route: query.view.routes.find(query) }, context, () => {});
  const home = homeOf(query);
  let signed = anchor.zone;
  for (let labels = countLabels(anchor.zone); labels <= countLabels(home); labels++) {
    const zone = ancestorOf(home, labels);
    const show = (type: string, detail: string, facts = {}) =>
      trace.end(trace.begin(`${printName(zone)} ${type}`, { zone: printName(zone), ...facts }), detail);
    let type = zone.length === anchor.zone.length ? "anchor" : "DS";
    try {
      const delegation = await chain.delegationAt(zone, anchor);
      if (delegation === "none") continue;
      if (delegation === "unsigned") {
        show(type, "proven to be absent, or of an algorithm that is not supported");
        return `ends at ${printZone(zone)}, which is not signed`;
      }
      show(type, `names ${delegation.map(({ keyTag, algorithm }) => printKey(keyTag, algorithm)).join(", ")}`);
      type = "DNSKEY";
      const keys = await chain.keysOf(zone, anchor) ?? [];
      show(type, `holds ${keys.map((key) => printKey(keyTagOf(key), algorithmOf(key))).join(", ")}`);
      signed = zone;
    } catch (error) {
      if (!(error instanceof ValidationFailure)) throw error;
      show(type, error.message, { error: error.message });
      return `breaks at ${printZone(zone)}`;
    }
  }
  return `holds down to ${printZone(signed)}`;
}

function printKey(tag: number, algorithm: number): string {
  return `key ${tag} (${ALGORITHMS.get(algorithm)?.name ?? `algorithm ${algorithm}`})`;
}
