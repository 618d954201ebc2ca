// The verdict of a view's lists for a name.

import { isException, type ListedRule, printBlockRule } from "./formats/rules.ts";
import { Blocklist, type SharedBlocklist } from "./blocklist.ts";
import type { WireName } from "../wire/mod.ts";
import type { Rules } from "./rules.ts";

export interface BlockVerdict {
  rule: string;
  place: string;
  /** The rule that decides is an exception. */
  isAllowed: boolean;
  /** The name exists, so its answer is NODATA whatever `--block-answer` says. */
  isNoData?: boolean;
}

/** The lists count as one, so an exception in any of them lifts a block in any other. Names are in lower case. */
export class Blocklists {
  /** They decide before any list. */
  readonly rules: Rules | undefined;
  readonly #lists: readonly Blocklist[];

  constructor(lists: readonly SharedBlocklist[], rules?: Rules) {
    this.rules = rules;
    this.#lists = lists.map((shared) => new Blocklist(shared));
  }

  /** The rule that blocks a name, unless an exception lifts it. */
  blockedBy(name: WireName): BlockVerdict | undefined {
    const verdict = this.verdictFor(name);
    return verdict?.isAllowed ? undefined : verdict;
  }

  /** The rule that decides for a name, be it a block or an exception. */
  verdictFor(name: WireName): BlockVerdict | undefined {
    const own = this.rules?.verdictFor(name);
    if (own) return own;
    let best: ListedRule | undefined;
    let path = "";
    for (const list of this.#lists) {
      const match = list.match(name);
      if (match && match.rank > (best?.rank ?? 0)) [best, path] = [match, list.path];
    }
    return best && { rule: printBlockRule(best), place: `${path}:${best.line}`, isAllowed: isException(best) };
  }
}
