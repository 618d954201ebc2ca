// One name, from the closest zone that is known down to its answer (RFC 1034 §5.3.3).

import { Variant } from "../cache/key.ts";
import { findSet, recordsOf } from "../dnssec/rrsets.ts";
import { reportCrash } from "../observe/crash.ts";
import type { Trace } from "../observe/trace.ts";
import type { Question } from "../upstream/question.ts";
import type { Canceller } from "../upstream/transports/transport.ts";
import { bytesAsKey, equalBytes } from "../wire/bytes.ts";
import { Class, Rcode } from "../wire/codes.ts";
import { ancestorOf, countLabels, parentOf, type WireName } from "../wire/name.ts";
import type { WireRecord } from "../wire/records/record.ts";
import { Type } from "../wire/records/types.ts";
import { printName } from "../wire/text/names.ts";
import { addressesOf, type Delegation, expiryOf, type NameServerHost } from "./delegations.ts";
import type { Hierarchy } from "./hierarchy.ts";
import type { NameServer } from "./name_servers.ts";
import { type Referral, type Reply, soaFor } from "./responses.ts";
import { RootUnreachable } from "./root_servers.ts";
import { ServerQuery } from "./server_query.ts";
import { type Asker, ZoneQuery } from "./zone_query.ts";

/** For one question, with all the lookups of name servers that it needs. */
const MAX_QUERIES = 100;
const MAX_HOST_LOOKUPS = 16;
/** A referral may list any number of hosts that do not exist, in a victim's zone (CVE-2020-12662). */
const MAX_FAILED_HOST_LOOKUPS = 6;
/** Of name servers whose addresses depend on other name servers. */
const MAX_DEPTH = 5;
const MAX_HOST_ALIASES = 4;
const UNKNOWN_HOST_TTL = 30;
/** So many questions reveal one more label each, and the rest of the name is spread over the others (RFC 9156 §2.3). */
const [SINGLE_LABEL_STEPS, MAX_MINIMISED_STEPS] = [4, 10];
const [TRIES, MINIMISED_TRIES] = [3, 2];

export class ResolutionFailure extends Error {
  override name = "ResolutionFailure";
}

/** What is left to one question. */
export class Budget implements Canceller {
  queries = MAX_QUERIES;
  hostLookups = MAX_HOST_LOOKUPS;
  failedHostLookups = MAX_FAILED_HOST_LOOKUPS;
  /** Nobody waits for the answer any more. */
  isCancelled = false;

  cancel(): void {
    this.isCancelled = true;
  }
}

export interface IterationOptions {
  readonly budget: Budget;
  readonly trace?: Trace;
  /** The addresses whose answer did not validate. */
  readonly distrusted?: readonly string[];
  /** The name servers for whose sake this name is looked up, outermost first. */
  readonly dependents?: readonly WireName[];
}

export class Iteration implements Asker {
  readonly trace: Trace | undefined;
  /** Who gave the last response. */
  address = "";
  /** Whether some response came from a server that had to be asked to recurse. */
  askedResolver = false;
  readonly #hierarchy: Hierarchy;
  readonly #options: IterationOptions;
  /** Set while its question is one that other lookups may have too. */
  #sharedAs: string | undefined;

  constructor(hierarchy: Hierarchy, options: IterationOptions) {
    this.#hierarchy = hierarchy;
    this.#options = options;
    this.trace = options.trace;
  }

  /** Rejects with a `ResolutionFailure`. A chain of aliases is followed only within its first zone. */
  async resolve(question: Question): Promise<Reply> {
    const hierarchy = this.#hierarchy;
    const { name, type } = question;
    const depth = countLabels(name);
    // A DS lies in the parent, so the child is not to be asked even where it is known.
    let zone = hierarchy.closest(type === Type.DS ? parentOf(name) : name) ??
      await hierarchy.root.delegation();
    let revealed = countLabels(zone.zone);
    let probeType: number | undefined = hierarchy.minimises ? Type.A : undefined;
    let seeksParent = false;

    for (let steps = 0;;) {
      revealed = probeType ? this.#nextLength(name, revealed, depth, steps, seeksParent) : depth;
      const isWhole = revealed >= depth;
      const asked = isWhole ? question : { ...question, name: ancestorOf(name, revealed), type: probeType as number };
      const response = await this.ask(zone, asked, isWhole);

      const servers = response?.kind === "referral"
        ? response.servers
        : seeksParent && !isWhole
        ? response?.answers.find((set) => set.type === Type.NS)
        : undefined;
      if (response && servers) {
        if (type === Type.DS && servers.name.length === name.length) return dsFromReferral(response, name);
        zone = hierarchy.delegate(zone, servers, response.additionals);
        revealed = countLabels(zone.zone);
      } else if (isWhole) {
        const reply = response as Reply;
        // A server of the child and of a zone far above it answers as the child (RFC 4035 §4.2).
        const isFromChild = type === Type.DS && depth > 0 &&
          soaFor(name, reply.authorities)?.name.length === name.length;
        if (!isFromChild || seeksParent) return reply;
        [seeksParent, probeType, revealed] = [true, Type.NS, countLabels(zone.zone)];
      } else {
        const reply = response as Reply | undefined;
        steps++;
        if (reply && isSignedDenialOfTopLevel(reply, zone)) return reply;
        // Many servers deny a name that has only names below it, or fail on a question that they never expected.
        if (reply?.rcode !== Rcode.NOERROR) probeType = undefined;
        else hierarchy.delegations.addInnerName(asked.name, zone, hierarchy.now);
      }
    }
  }

  /** For a whole question it rejects where every server fails, and for a minimised one it gives nothing. */
  async ask(zone: Delegation, question: Question, isWhole: boolean): Promise<Reply | Referral | undefined> {
    const hierarchy = this.#hierarchy;
    const { distrusted, dependents } = this.#options;
    const { key } = zone;
    if (!hierarchy.enterZone(key)) {
      throw new ResolutionFailure(`too many queries are waiting for ${printName(zone.zone)}`);
    }
    try {
      const sharedAs = this.#sharedAs = isWhole && !dependents
        ? undefined
        : `${key}${bytesAsKey(question.name)}${question.type} ${question.variant}`;
      const options = isWhole ? { tries: TRIES, distrusted } : { tries: MINIMISED_TRIES };
      const underWay = sharedAs ? hierarchy.underWay.get(sharedAs) : undefined;
      let query = new ZoneQuery(zone, question, this, { ...options, underWay }, hierarchy.parts);
      let response = await query.run();
      // Some domains are delegated to resolvers that know them. But so it seems too where port 53 is intercepted.
      if (!response && isWhole && query.foundResolver && (zone.zone[0] !== 0 || hierarchy.isLastResort)) {
        if (!hierarchy.isLastResort) await hierarchy.root.check();
        this.askedResolver = true;
        this.#sharedAs = undefined;
        const recursive = { ...question, variant: question.variant | Variant.RECURSION_DESIRED };
        response = await (query = new ZoneQuery(zone, recursive, this, options, hierarchy.parts)).run();
      }
      this.address = query.address;
      if (response || !isWhole) return response;
      if (distrusted) throw new ResolutionFailure(`${printName(zone.zone)} has no other server that answers`);
      throw new ResolutionFailure(`no server of ${printName(zone.zone)} answers (${query.fault})`);
    } finally {
      hierarchy.leaveZone(key);
    }
  }

  send(server: NameServer, question: Question, usesEdns: boolean): ServerQuery {
    const { budget } = this.#options;
    if (budget.isCancelled) throw new ResolutionFailure("the time ran out");
    if (budget.queries-- <= 0) throw new ResolutionFailure(`it takes more than ${MAX_QUERIES} queries`);
    const query = new ServerQuery(server, question, usesEdns, this.#hierarchy.parts);
    const [key, { underWay }] = [this.#sharedAs, this.#hierarchy];
    if (key) {
      underWay.set(key, query);
      query.listeners.push(() => underWay.get(key) === query && underWay.delete(key));
    }
    return query;
  }

  serverAt(address: string): NameServer {
    return this.#hierarchy.servers.get(address, this.#hierarchy.parts.clock.now());
  }

  /** What a host's own zone has said outranks glue (RFC 2181 §5.4.1). */
  knownAddressesOf({ name, glue }: NameServerHost): readonly string[] {
    const { delegations, now } = this.#hierarchy;
    const [ipv4, ipv6] = [delegations.addressesOf(name, Type.A, now), delegations.addressesOf(name, Type.AAAA, now)];
    if (!ipv4?.length && !ipv6?.length) return glue;
    const glueOf = (isIpv6: boolean) => glue.filter((address) => address.includes(":") === isIpv6);
    return [...ipv4?.length ? ipv4 : glueOf(false), ...ipv6?.length ? ipv6 : glueOf(true)];
  }

  glueOf({ name, glue }: NameServerHost): readonly string[] {
    const { delegations, now } = this.#hierarchy;
    return [...glue, ...delegations.closest(name, now)?.hosts.find((host) => equalBytes(host.name, name))?.glue ?? []];
  }

  *lookUpHosts(hosts: readonly NameServerHost[]): Generator<Promise<readonly string[]>> {
    const { budget, dependents = [] } = this.#options;
    const { delegations, servers } = this.#hierarchy;
    if (dependents.length >= MAX_DEPTH) return;
    const first = Math.floor(Math.random() * hosts.length);
    for (const type of servers.preferredType === Type.A ? [Type.A, Type.AAAA] : [Type.AAAA, Type.A]) {
      for (const { name } of [...hosts.slice(first), ...hosts.slice(0, first)]) {
        if (dependents.some((each) => equalBytes(each, name))) continue;
        // Another lookup may have found it meanwhile.
        const known = delegations.addressesOf(name, type, this.#hierarchy.now);
        if (known) yield Promise.resolve(known);
        else if (budget.failedHostLookups > 0 && budget.hostLookups-- > 0) yield this.#lookUpHost(name, type);
      }
    }
  }

  async #lookUpHost(host: WireName, type: number): Promise<readonly string[]> {
    const { budget, trace, dependents = [] } = this.#options;
    const hierarchy = this.#hierarchy;
    const iteration = new Iteration(hierarchy, { budget, trace, dependents: [...dependents, host] });
    try {
      const records: WireRecord[] = [];
      // A name server must not be an alias (RFC 2181 §10.3), and yet some are.
      for (let name: WireName | undefined = host, aliases = 0; name && aliases <= MAX_HOST_ALIASES; aliases++) {
        const reply: Reply = await iteration.resolve({ name, type, class: Class.IN, variant: 0 });
        records.push(...recordsOf(reply.answers, false));
        if (reply.rcode !== Rcode.NOERROR) budget.failedHostLookups--;
        name = reply.target;
      }
      const addresses = addressesOf(records).filter(hierarchy.mayAsk);
      const expiresAt = addresses.length > 0 ? expiryOf(records, hierarchy.now) : hierarchy.now + UNKNOWN_HOST_TTL;
      hierarchy.delegations.addHost(host, type, addresses, expiresAt);
      return addresses;
    } catch (error) {
      if (!(error instanceof ResolutionFailure || error instanceof RootUnreachable)) {
        reportCrash(hierarchy.parts.counters, error);
      }
      return [];
    }
  }

  /** How many labels the next question shows. Names that are known to be no zone cut are passed over. */
  #nextLength(name: WireName, revealed: number, depth: number, steps: number, triesEach: boolean): number {
    const { delegations, now } = this.#hierarchy;
    if (triesEach) return revealed + 1;
    while (revealed + 1 < depth && delegations.isInnerName(ancestorOf(name, revealed + 1), now)) revealed++;
    const stride = steps < SINGLE_LABEL_STEPS
      ? 1
      : Math.ceil((depth - revealed) / Math.max(MAX_MINIMISED_STEPS - steps, 1));
    return revealed + stride;
  }
}

/** A parent that knows nothing of DS refers the question to the child. What it has of one is in the referral. */
function dsFromReferral({ authorities }: Reply | Referral, name: WireName): Reply {
  const ds = findSet(authorities, name, Type.DS);
  const proofs = authorities.filter(({ type }) => type === Type.NSEC || type === Type.NSEC3);
  return {
    kind: "answer",
    rcode: Rcode.NOERROR,
    answers: ds ? [ds] : [],
    authorities: proofs,
    additionals: [],
    target: undefined,
  };
}

/** The root is known to deny only what has nothing below it (RFC 8020), so stray local names are not shown to it whole. */
function isSignedDenialOfTopLevel({ rcode, authorities }: Reply, { zone }: Delegation): boolean {
  return zone[0] === 0 && rcode === Rcode.NXDOMAIN && authorities.some(({ type }) => type === Type.NSEC);
}
