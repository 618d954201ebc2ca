// The user's own rules and pauses. A rule covers a name and those below it, and beats every list.
import { NameTable, NameTableWriter, nodeSize, type SharedTable } from "../local/tables/name_table.ts";
import type { WireName } from "../wire/name.ts";
import { printName } from "../wire/text/names.ts";

/** In place of a view's name. */
export const ALL_VIEWS = "";

export interface Rule {
  /** In lower case. */
  name: WireName;
  view: string;
  action: "allow" | "block";
}

export interface Pause {
  view: string;
  /** In milliseconds since 1970. */
  endsAt: number;
}

/** A table for each view that has rules. A node's first word is 1 if its rule allows. */
export type SharedRules = ReadonlyMap<string, SharedTable>;

export function compileRules(rules: readonly Rule[]): SharedRules {
  const tables = new Map<string, SharedTable>();
  for (const [view, own] of Map.groupBy(rules, ({ view }) => view)) {
    const bytes = own.reduce((sum, { name }) => sum + nodeSize(name.length), 0);
    const table = new NameTableWriter({ names: own.length, bytes });
    for (const { name, action } of own) {
      const node = table.add(name);
      table.words[node] = Number(action === "allow");
    }
    tables.set(view, table.shared);
  }
  return tables;
}

/** When blocking starts again in a view, or 0 if it has no pause. */
export function endOfPause(pauses: readonly Pause[], view: string): number {
  return Math.max(0, ...pauses.filter((each) => [view, ALL_VIEWS].includes(each.view)).map(({ endsAt }) => endsAt));
}

/** The rules that hold in one view. */
export class Rules {
  readonly #tables: { table: NameTable; place: string }[];

  constructor(shared: SharedRules, view: string) {
    this.#tables = [view, ALL_VIEWS].filter((each) => shared.has(each)).map((each) => ({
      table: new NameTable(shared.get(each)!),
      place: each === ALL_VIEWS ? "your rules" : `your rules for the view ${each}`,
    }));
  }

  /** The closest rule decides for a lower-case name, and of two for one name the view's own. */
  verdictFor(name: WireName): { rule: string; place: string; isAllowed: boolean } | undefined {
    for (let at = 0; name[at] !== 0; at += name[at] + 1) {
      for (const { table, place } of this.#tables) {
        const node = table.find(name, at);
        if (!node) continue;
        const isAllowed = table.words[node] === 1;
        return { rule: `${isAllowed ? "allow" : "block"} ${printName(name, at)}`, place, isAllowed };
      }
    }
    return undefined;
  }
}
