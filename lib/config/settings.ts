// Every setting is one row. Flags, variables, the file's keys, --help and the reference all derive from this table.
import { LOG_LEVELS } from "../observe/log.ts";
import { peer, permission, primary, zoneName } from "./values/authority.ts";
import { atEveryComma, betweenUpstreams } from "./values/commas.ts";
import { parseListen, parseLocalEndpoint, parseUpstream } from "./values/endpoints.ts";
import * as kinds from "./values/kinds.ts";
import { type Kind, kind, oneOf, path, text, time, toggle, whole } from "./values/kinds.ts";
import { listSource } from "./values/list_source.ts";
import { type Network, parseNetwork, PRIVATE_NETWORKS } from "./values/network.ts";

export interface Setting {
  readonly kind: Kind<unknown>;
  readonly help: string;
  /** As a user would write it. An array makes the setting a list. */
  readonly default?: string | readonly string[];
  /** The default in words, where it is long or depends on the machine. */
  readonly defaultHelp?: string;
  readonly short?: string;
  /** A second variable that sets it. */
  readonly alias?: string;
  /** A change takes effect only at the next start. */
  readonly restart?: true;
  /** A view can set it for its clients. */
  readonly view?: true;
  /** It has no flag, since other users of the machine can read those. */
  readonly secret?: true;
}

const DAY = 86_400;
const MAX_WORKERS = 128;
/** More than most networks can keep busy, and each further one costs memory. */
const MAX_DEFAULT_WORKERS = 4;
export const network = kind("CIDR", parseNetwork, { split: atEveryComma });
const ttl = (most: number) => time(0, most, { isWhole: true });

// deno-fmt-ignore
export const SETTING_GROUPS = {
  Serving: {
    config: { kind: path, short: "c", restart: true, help: "a TOML file of settings, applied again whenever it is saved" },
    listen: { kind: kind("ADDR", parseListen, { split: atEveryComma }), default: ["0.0.0.0:2053"], short: "l", restart: true,
      help: "UDP and TCP on this address; or tls://ADDR, https://ADDR, quic://ADDR" },
    clients: { kind: network, default: PRIVATE_NETWORKS, defaultHelp: "loopback, private, link-local and 100.64.0.0/10",
      help: "who gets more than zone data" },
    cert: { kind: path, help: "the PEM certificate chain of the encrypted listeners" },
    key: { kind: path, help: "the PEM private key of the encrypted listeners" },
    singleQuestion: { kind: toggle, default: "false", help: "answer FORMERR to a packet with several questions (RFC 9619)" },
    workers: { kind: whole("N", 1, MAX_WORKERS), default: String(Math.min(navigator.hardwareConcurrency, MAX_DEFAULT_WORKERS)),
      defaultHelp: "one a core, at most 4", restart: true, help: "serving threads" },
    io: { kind: oneOf("ENGINE", ["auto", "batched", "datagram"]), default: "auto", restart: true, help: "the UDP engine" },
    allowNet: { kind: text("HOSTS"), default: [], restart: true,
      help: "narrow what the server may reach to these hosts and networks, in Deno's syntax" },
  },
  Upstreams: {
    resolver: { kind: kinds.upstream, default: ["8.8.8.8:53"], short: "r", view: true,
      help: "where other names go; root resolves them from the root servers, system reads resolv.conf, and none refuses them" },
    fallback: { kind: kinds.upstream, default: [], view: true,
      help: "asked once the resolvers have failed a query or are well overdue with it" },
    forward: { kind: kinds.forward, default: [], view: true, help: "send a domain elsewhere; the longest match wins" },
    strategy: { kind: oneOf("NAME", ["fastest", "round-robin", "least-busy", "ordered"]), default: "fastest", view: true,
      help: "which upstream is asked first" },
    poolSize: { kind: whole("N", 1, 4096), default: "32", alias: "DNS_SERVER_ACTOR_POOL_SIZE",
      help: "sockets or connections from each worker to each upstream" },
    queryTimeoutSecs: { kind: time(0.05, 600), default: "4", help: "how long upstreams get before SERVFAIL" },
    bootstrap: { kind: kind("UPSTREAM", parseUpstream, { split: betweenUpstreams }), default: [],
      help: "who is asked for the address of an upstream that is given by name" },
    ca: { kind: path, help: "further PEM roots to trust in upstreams' certificates" },
  },
  "Validation and recursion": {
    dnssec: { kind: oneOf("MODE", ["auto", "on", "off"]), default: "auto",
      help: "validate answers; auto does so for what is resolved from the root" },
    trustAnchor: { kind: path, default: [], defaultHelp: "the root's, built in",
      help: "DS or DNSKEY records in zone-file form, which replace the built-in anchors" },
    insecure: { kind: kinds.domain, default: [], help: "do not validate at or below this name (RFC 7646)" },
    rootHints: { kind: path, defaultHelp: "built in", help: "the root's NS and address records, for --resolver root" },
    minimise: { kind: toggle, default: "true", help: "show each name server only as much of a name as it needs (RFC 9156)" },
  },
  Cache: {
    cache: { kind: toggle, default: "true", alias: "DNS_SERVER_ENABLE_CACHING", help: "keep upstreams' answers" },
    cacheSize: { kind: kinds.cacheSize, default: "64MiB", restart: true, help: "a hard bound on the cache's memory" },
    minTtl: { kind: ttl(7 * DAY), default: "0", help: "raise upstreams' shorter TTLs to this" },
    maxTtl: { kind: ttl(2 ** 31 - 1), default: String(DAY), help: "lower upstreams' longer TTLs to this" },
    maxNegativeTtl: { kind: ttl(2 ** 31 - 1), default: "10800",
      help: "keep upstreams' denials no longer than this, whatever --min-ttl says" },
    maxStaleSecs: { kind: ttl(30 * DAY), default: String(DAY),
      help: "how long past its TTL an answer is served while upstreams fail; 0 for never" },
    refresh: { kind: toggle, default: "true", help: "fetch popular answers again shortly before they expire" },
    cacheFile: { kind: path, restart: true, help: "keep the cache in this file over a restart" },
    redis: { kind: kinds.url("redis", "rediss", "valkey", "valkeys"), restart: true,
      help: "share answers between servers through Redis or Valkey" },
  },
  "Own names": {
    record: { kind: text("'RECORD'"), default: [], view: true, help: "one record, as a zone-file line with an absolute name" },
    hosts: { kind: path, default: [], view: true, help: "a hosts file, answered both ways" },
    zone: { kind: kinds.zone, default: [], view: true, help: "an RFC 1035 master file, or a glob of them" },
    sign: { kind: zoneName, default: [], restart: true, help: "sign this zone's answers, with a key that is made in --state-dir" },
    database: { kind: kinds.database, restart: true, help: "records that change while serving: an SQLite file or postgres://…" },
    geoip: { kind: path, help: "a MaxMind-format database, for views by country or continent" },
  },
  Blocking: {
    block: { kind: listSource, default: [], view: true, help: "a blocklist, in any of the forms that lists are published in" },
    allow: { kind: listSource, default: [], view: true, help: "a list in the same forms, whose every rule is an exception" },
    listRefresh: { kind: time(1, 365 * DAY), default: "24h", help: "how often lists that are given by URL are fetched again" },
    blockSubdomains: { kind: toggle, default: "false", view: true, help: "plain and hosts lines cover the names below too" },
    blockAnswer: { kind: oneOf("ANSWER", ["nxdomain", "null"]), default: "nxdomain", view: true,
      help: "what a blocked name gets; null gives 0.0.0.0, :: or no records" },
    rebindProtection: { kind: toggle, default: "false", view: true,
      help: "keep private addresses out of answers for public names" },
  },
  "Transfers and updates": {
    tsigKeys: { kind: path, default: [], help: "TSIG keys, as tsig-keygen writes them" },
    secondary: { kind: primary, default: [], help: "keep a copy of the zone from this primary; repeat it for further primaries" },
    allowTransfer: { kind: permission("ZONE"), default: [], defaultHelp: "nobody", help: "who may transfer zones: a CIDR or key:NAME" },
    notify: { kind: peer, default: [], help: "tell this secondary of each change" },
    allowUpdate: { kind: permission("NAME"), default: [], defaultHelp: "nobody",
      help: "who may update the database's zones at or below NAME (RFC 2136): a CIDR or key:NAME" },
  },
  Limits: {
    maxConcurrentQueries: { kind: whole("N", 1, 10_000_000), default: "20000",
      help: "queries that may wait on upstreams, over all workers" },
    rateLimit: { kind: kinds.rate, default: "off", help: "queries a second from all clients" },
    clientRateLimit: { kind: kinds.rate, default: "off", help: "queries a second from one IPv4 address or IPv6 /64" },
    maxConnections: { kind: whole("N", 1, 1_000_000), default: "4096", help: "open connections of clients, over all workers" },
    idleTimeoutSecs: { kind: time(0.05, 3600), default: "10", help: "how long a client's connection may be idle" },
  },
  Operating: {
    stateDir: { kind: { ...path, placeholder: "DIR" }, restart: true,
      help: "where dnsd keeps what it fetches or makes, and the database and admin token unless those are set" },
    admin: { kind: kind("ADDR", (value) => parseLocalEndpoint(value.replace(/^http:\/\/|\/$/g, ""), "127.0.0.1")),
      restart: true, help: "serve metrics, the API and the dashboard over HTTP on this address" },
    adminHost: { kind: { ...text("NAME"), split: atEveryComma, doubt: doubtAboutHost }, default: [],
      help: "a further host name by which the admin port is reached" },
    adminToken: { kind: text("TOKEN"), secret: true, help: "the bearer token of the admin API" },
    adminTokenFile: { kind: path, help: "a file that holds the admin token" },
    queryLog: { kind: kinds.output,
      help: "write each query as a JSON line to this file, or to standard output for -" },
    history: { kind: time(0, 3650 * DAY), default: "7d", restart: true,
      help: "how long queries are kept, with --admin and --state-dir; 0 keeps totals alone" },
    historySize: { kind: kind("SIZE", kinds.cacheSize.parse), default: "1GiB", restart: true,
      help: "the size at which the history drops its oldest queries" },
    maskClients: { kind: toggle, default: "false", help: "show clients only as their /24 or /48, in the query log and elsewhere" },
    logLevel: { kind: { ...oneOf("LEVEL", LOG_LEVELS), parse: parseLogLevel }, default: "info", help: "the least that is logged" },
    logFormat: { kind: oneOf("FORMAT", ["text", "json"]), default: Deno.stderr.isTerminal() ? "text" : "json",
      defaultHelp: "text on a terminal, else json", help: "the form of the log on standard error" },
  },
} as const satisfies Record<string, Record<string, Setting>>;

function doubtAboutHost(value: string): string | undefined {
  return kinds.doubtAboutName(value.replace(/:\d+$/, ""));
}

function parseLogLevel(value: string): typeof LOG_LEVELS[number] {
  return oneOf("", LOG_LEVELS).parse(value.replace(/^warn$/i, "warning"), "");
}

type Groups = typeof SETTING_GROUPS;
type Table =
  & Groups["Serving"]
  & Groups["Upstreams"]
  & Groups["Validation and recursion"]
  & Groups["Cache"]
  & Groups["Own names"]
  & Groups["Blocking"]
  & Groups["Transfers and updates"]
  & Groups["Limits"]
  & Groups["Operating"];

export type SettingName = keyof Table;
export const SETTINGS: Readonly<Record<SettingName, Setting>> = Object.assign({}, ...Object.values(SETTING_GROUPS));
export const SETTING_NAMES = Object.keys(SETTINGS) as readonly SettingName[];

type ValueOf<Row> = Row extends { kind: { parse(text: string, folder: string): infer Value } }
  ? Row extends { default: string } ? Value : Row extends { default: readonly string[] } ? Value[] : Value | undefined
  : never;
type Values = { -readonly [Name in SettingName]: ValueOf<Table[Name]> };

/** The settings that can differ between clients. */
export type ViewSettings = { [Name in SettingName as Table[Name] extends { view: true } ? Name : never]: Values[Name] };

export interface View extends ViewSettings {
  name: string;
  networks: Network[];
  countries: string[];
  continents: string[];
}

/** Plain data, so that it can be posted to workers. */
export interface Settings extends Values {
  /** In order of precedence. The last is the default view, which takes every client that is left. */
  views: View[];
}

/** The keys by which a view adds to a setting that it inherits, where the setting's own key would replace it. */
export const ADDITIONS = { addBlock: "block", addAllow: "allow" } as const;

export const DEFAULT_VIEW = "default";

/** `poolSize` is the key `pool-size` and the flag `--pool-size`. */
export function keyOf(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

export function variableOf(name: SettingName): string {
  return `DNS_SERVER_${keyOf(name).replaceAll("-", "_").toUpperCase()}`;
}

export function isList(setting: Setting): boolean {
  return Array.isArray(setting.default);
}
