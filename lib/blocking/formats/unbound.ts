// Unbound's `local-zone` and `local-data` lines.
import { hostNameOf } from "../../local/files/list_file.ts";
import { ruleForName } from "./names.ts";
import { amended, MATCHES_ALL, NO_RULES, NOT_A_RULE, NOT_A_SINK, type Parsed, Rank, SINK } from "./rules.ts";

const ZONE = /^local-zone:\s*(["']?)([^\s"']+)\1\s+"?(\w+)"?$/;
const DATA = /^local-data:\s*(["'])\s*(\S+)\s+(?:(?:\d+|in)\s+){0,2}(\w+)\s+(.*\S)\s*\1$/;
const BLOCKING = /^(?:static|refuse|deny|inform_deny|always_(?:nxdomain|null|refuse|deny))$/;
const MAX_REDIRECTS = 100_000;

export class UnboundParser {
  /** The lines of the zones of type `redirect` whose data has not come yet. Only that tells whether they block. */
  readonly redirects = new Map<string, number>();

  /** Nothing if the line is not in this form. */
  parse(written: string, number: number): Parsed | undefined {
    if (!/^(?:server|local-zone|local-data):/i.test(written)) return undefined;
    const line = written.replace(/\s*#.*/s, "").toLowerCase().replace(/^server:\s*/, "");
    if (line === "") return NO_RULES;
    const [, , zone, kind] = ZONE.exec(line) ?? [];
    if (zone) return this.#parseZone(zone, kind, number);
    const [, , owner, type, data] = DATA.exec(line) ?? [];
    if (!owner) return NOT_A_RULE;
    if (type !== "a" && type !== "aaaa" || !SINK.test(data)) return NOT_A_SINK;
    return ruleForName(owner, this.redirects.delete(hostNameOf(owner) ?? "") ? "domain" : "name", Rank.BLOCK);
  }

  #parseZone(zone: string, kind: string, number: number): Parsed {
    if (zone === ".") return MATCHES_ALL;
    const parsed = ruleForName(zone, "domain", Rank.BLOCK);
    if (typeof parsed === "string" || BLOCKING.test(kind)) return parsed;
    if (kind === "always_nodata") return amended(parsed, { isNoData: true });
    if (/^(?:always_|type)?transparent$/.test(kind)) return amended(parsed, { rank: Rank.ALLOW, yieldsToCloser: true });
    if (!/^(?:inform_)?redirect$/.test(kind)) return "neither blocks a zone nor lets it pass";
    if (this.redirects.size >= MAX_REDIRECTS) {
      return `is past the limit of ${MAX_REDIRECTS} zones that await their data`;
    }
    this.redirects.set(parsed[0].name, number);
    return NO_RULES;
  }
}
