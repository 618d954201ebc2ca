// The verdict of a view's lists for a name or an address.
import type { Address } from "../wire/address.ts";
import type { WireName } from "../wire/mod.ts";
import { Blocklist, type SharedBlocklist } from "./blocklist.ts";
import { isException, type ListedRule, printBlockRule } from "./formats/rules.ts";
import { loadExpressionEngine } from "./matching/expressions.ts";
import type { Search } from "./matching/search.ts";
import type { Rules } from "./rules.ts";

/** A `$denyallow` can name thousands of domains. */
const MAX_RULE_SHOWN = 300;

export interface BlockVerdict {
  rule: string;
  place: string;
  /** The rule that decides is an exception. */
  isAllowed: boolean;
  /** The name exists, so its answer is NODATA whatever `--block-answer` says. */
  isNoData?: boolean;
}

interface Member {
  list: Blocklist;
  isCancelled: Search["isCancelled"];
}

/** Loads what these lists need, before a `Blocklists` is made of them. */
export async function prepareFor(lists: readonly SharedBlocklist[]): Promise<void> {
  if (lists.some((list) => list.expressions || list.addressExpressions)) await loadExpressionEngine();
}

/** The lists count as one, so an exception in any of them lifts a block in any other. Names are in lower case. */
export class Blocklists {
  /** They decide before any list. */
  readonly rules: Rules | undefined;
  readonly hasAddressRules: boolean;
  readonly #members: readonly Member[];
  readonly #hasTypedExceptions: boolean;

  constructor(lists: readonly SharedBlocklist[], rules?: Rules) {
    this.rules = rules;
    this.hasAddressRules = lists.some((list) => list.networks || list.addressExpressions);
    this.#hasTypedExceptions = lists.some((list) => list.hasTypedExceptions);
    this.#members = lists.map((shared) => {
      // A blocklist is often somebody else's, and has no say over what the user allows.
      const sets = lists.filter((other) => other.isAllowlist || !shared.isAllowlist).flatMap((it) =>
        it.cancelled ?? []
      );
      const isCancelled: Search["isCancelled"] = (rule) => sets.some((set) => set.has(printBlockRule(rule)));
      return { list: Blocklist.of(shared), isCancelled: sets.length > 0 ? isCancelled : undefined };
    });
  }

  /** The rule that blocks a name, unless an exception lifts it. */
  blockedBy(name: WireName, type?: number): BlockVerdict | undefined {
    const verdict = this.verdictFor(name, type);
    return verdict?.isAllowed ? undefined : verdict;
  }

  /** The rule that decides for a name, be it a block or an exception. Without a type, a block is one of all types. */
  verdictFor(name: WireName, type?: number): BlockVerdict | undefined {
    const own = this.rules?.verdictFor(name);
    if (own || this.#members.length === 0) return own;
    const verdict = this.#strongest(({ list, isCancelled }) => list.match({ name, type, isCancelled }));
    // NXDOMAIN would deny the types that are allowed too.
    if (verdict && !verdict.isAllowed && this.#hasTypedExceptions && type !== undefined) {
      verdict.isNoData ||= !this.blockedBy(name);
    }
    return verdict;
  }

  verdictForAddress(address: Address): BlockVerdict | undefined {
    return this.#strongest(({ list, isCancelled }) => list.matchAddress(address, isCancelled));
  }

  #strongest(match: (member: Member) => ListedRule | undefined): BlockVerdict | undefined {
    let best: ListedRule | undefined;
    let path = "";
    for (const member of this.#members) {
      const rule = match(member);
      if (rule && rule.rank > (best?.rank ?? 0)) [best, path] = [rule, member.list.shared.path];
    }
    if (!best) return undefined;
    const rule = printBlockRule(best);
    return {
      rule: rule.length > MAX_RULE_SHOWN ? `${rule.slice(0, MAX_RULE_SHOWN)}…` : rule,
      place: `${path}:${best.line}`,
      isAllowed: isException(best),
      isNoData: best.isNoData || best.types !== undefined,
    };
  }
}
