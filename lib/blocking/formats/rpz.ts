// Response policy zones (draft-vixie-dnsop-dns-rpz). They are read by the line, and not by the parser of zone files,
// so that a bad line spoils only itself.
import { ruleForName } from "./names.ts";
import { ruleForNetwork } from "./networks.ts";
import {
  amended,
  type BlockRule,
  MATCHES_ALL,
  NO_RULES,
  NOT_A_RULE,
  NOT_A_SINK,
  type Parsed,
  Rank,
  SINK,
} from "./rules.ts";

const TTL = String.raw`\d[\dsmhdw]*`;
/** Its owner, type and data. Lines come trimmed, so an owner is known only by not being a TTL, class or type. */
const RECORD = new RegExp(
  String.raw`^(?:(\S+)\s+)??(?:(?:${TTL}|IN)\s+){0,2}(CNAME|AAAA|A|SOA|NS|TXT)\s+(?!(?:IN|CNAME)\s)(.+)$`,
  "i",
);
const REST_OF_SOA = new RegExp(String.raw`^(?:${TTL}|\S+\.|[()])$`, "i");

/** By the target of a CNAME. A query is never left without a reply, so to drop it is to block it. */
const ACTIONS = new Map<string, Partial<BlockRule>>([
  [".", {}],
  ["*.", { isNoData: true }],
  ["rpz-drop.", {}],
  ["rpz-passthru.", { rank: Rank.ALLOW, yieldsToCloser: true }],
]);

export class RpzParser {
  /** These are in lower case, with a dot after each label. The root is empty, and so is a name that is not known. */
  #apex = "";
  #origin = "";
  #owner = "";
  #isInSoa = false;

  /** Nothing if the line is not in this form. */
  parse(written: string): Parsed | undefined {
    const line = written.replace(/(?:;|\s#).*/s, "").trimEnd().toLowerCase();
    if (this.#isInSoa) {
      const isRest = line.split(/\s+|(?=\))|(?<=\()/).every((word) => REST_OF_SOA.test(word));
      this.#isInSoa = isRest && !line.includes(")");
      if (isRest) return NO_RULES;
    }
    if (/^\$(?:ttl|origin|include|generate)\s/.test(line)) return this.#follow(line.split(/\s+/));
    const [, owner, type, data] = RECORD.exec(line) ?? [];
    if (!type) return undefined;
    if (owner) this.#owner = this.#absolute(owner);
    if (type === "soa") [this.#apex, this.#isInSoa] = [this.#owner, data.includes("(") && !data.includes(")")];
    if (this.#owner === this.#apex) return /^(?:soa|ns|txt)$/.test(type) ? NO_RULES : NOT_A_RULE;
    if (!`.${this.#owner}`.endsWith(`.${this.#apex}`)) return `is outside the policy zone ${this.#apex}`;
    const trigger = this.#owner.slice(0, -this.#apex.length - 1);
    if (type === "a" || type === "aaaa") return SINK.test(data) ? ruleForTrigger(trigger) : NOT_A_SINK;
    // An alias of itself is the older way to let a name pass.
    const action = type === "cname" && ACTIONS.get(data === `${trigger}.` ? "rpz-passthru." : data);
    if (!action) return "neither blocks a name nor lets it pass";
    return data === "." ? ruleForTrigger(trigger) : amended(ruleForTrigger(trigger), action);
  }

  #follow([directive, value]: string[]): Parsed {
    if (directive === "$ttl") return NO_RULES;
    if (directive !== "$origin") return "is a directive other than $TTL and $ORIGIN";
    this.#origin = this.#absolute(value);
    if (value.endsWith(".")) this.#apex ||= this.#origin;
    return NO_RULES;
  }

  #absolute(name: string): string {
    return name === "@" ? this.#origin : name === "." ? "" : name.endsWith(".") ? name : `${name}.${this.#origin}`;
  }
}

function ruleForTrigger(trigger: string): Parsed {
  if (trigger === "*") return MATCHES_ALL;
  if (/\.rpz-(?:client-ip|nsdname|nsip)$/.test(trigger)) return "is about a client or a name server";
  if (trigger.endsWith(".rpz-ip")) return ruleForNetwork(networkOf(trigger), Rank.BLOCK) ?? "is not a network";
  const isBelow = trigger.startsWith("*.");
  return ruleForName(isBelow ? trigger.slice("*.".length) : trigger, isBelow ? "below" : "name", Rank.BLOCK);
}

/** `24.0.2.0.192.rpz-ip` is `192.0.2.0/24`, and `32.zz.db8.2001.rpz-ip` is `2001:db8::/32`. */
function networkOf(trigger: string): string {
  const [length, ...parts] = trigger.split(".").slice(0, -1);
  const isIpv4 = parts.length === 4 && !parts.includes("zz");
  return `${parts.reverse().join(isIpv4 ? "." : ":").replace(/:?zz:?/, "::")}/${length}`;
}
