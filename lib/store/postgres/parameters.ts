// What to connect to and how: libpq's keywords, from the URL, then its service, then the PG* variables.
import { isIP } from "node:net";
import { userInfo } from "node:os";
import type { Environment } from "../../config/variables.ts";
import { parseUrl } from "./url.ts";
import { defaultPath, modeOf, serviceKeywords } from "./user_files.ts";

const DEFAULT_PORT = "5432";
/** Debian's and Red Hat's libpq use the first, and others the second. */
export const SOCKET_FOLDERS = ["/var/run/postgresql", "/tmp"];
const TLS_VERSIONS = ["", "TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"];

/** Each keyword's variable, and then the values that it may have, the default first. */
const KEYWORDS = {
  host: ["PGHOST"],
  hostaddr: ["PGHOSTADDR"],
  port: ["PGPORT"],
  dbname: ["PGDATABASE"],
  user: ["PGUSER"],
  password: ["PGPASSWORD"],
  passfile: ["PGPASSFILE"],
  service: ["PGSERVICE"],
  options: ["PGOPTIONS"],
  application_name: ["PGAPPNAME"],
  fallback_application_name: [""],
  connect_timeout: ["PGCONNECT_TIMEOUT"],
  keepalives: [""],
  keepalives_idle: [""],
  require_auth: ["PGREQUIREAUTH"],
  requirepeer: ["PGREQUIREPEER"],
  channel_binding: ["PGCHANNELBINDING", "prefer", "disable", "require"],
  gssencmode: ["PGGSSENCMODE", "prefer", "disable"],
  sslmode: ["PGSSLMODE", "prefer", "disable", "allow", "require", "verify-ca", "verify-full"],
  sslnegotiation: ["PGSSLNEGOTIATION", "postgres", "direct"],
  sslrootcert: ["PGSSLROOTCERT"],
  sslcert: ["PGSSLCERT"],
  sslcertmode: ["PGSSLCERTMODE", "allow", "disable"],
  sslkey: ["PGSSLKEY"],
  sslpassword: [""],
  sslcrl: ["PGSSLCRL"],
  sslcrldir: ["PGSSLCRLDIR"],
  sslsni: ["PGSSLSNI", "1", "0"],
  ssl_min_protocol_version: ["PGSSLMINPROTOCOLVERSION", ...TLS_VERSIONS],
  ssl_max_protocol_version: ["PGSSLMAXPROTOCOLVERSION", ...TLS_VERSIONS],
  target_session_attrs: [
    "PGTARGETSESSIONATTRS",
    ...["any", "read-write", "read-only", "primary", "standby", "prefer-standby"],
  ],
  load_balance_hosts: ["PGLOADBALANCEHOSTS", "disable", "random"],
} satisfies Record<string, string[]>;

/** Keywords of libpq, and then of the client library, that change nothing here. */
const IGNORED = `client_encoding keepalives_interval keepalives_count tcp_user_timeout sslcompression krbsrvname gsslib
  gssdelegation min_protocol_version max_protocol_version
  max min idle_timeout queue_timeout query_timeout cancel_timeout max_lifetime max_pipeline scheduler backoff keep_alive
  prepare debug fetch_types infer publications slot`.split(/\s+/);

/** The Unix path, and that under %APPDATA%\postgresql. */
const DEFAULT_FILES = {
  passfile: [".pgpass", "pgpass.conf"],
  sslrootcert: [".postgresql/root.crt", "root.crt"],
  sslcert: [".postgresql/postgresql.crt", "postgresql.crt"],
  sslkey: [".postgresql/postgresql.key", "postgresql.key"],
  sslcrl: [".postgresql/root.crl", "root.crl"],
} as const;

/** An empty one is not set. */
export type Keywords = Record<keyof typeof KEYWORDS, string>;

export interface Host {
  /** A host name, an address or the folder of a socket. */
  name: string;
  /** Where to connect to, if not to the name. */
  address: string;
  port: number;
}

export interface ConnectionParameters {
  keywords: Keywords;
  hosts: Host[];
  /** Whether `sslrootcert` was given, so that nothing may stand in for it. */
  namesRoots: boolean;
  /** The URL's other parameters, such as `search_path`, which are settings of the session. */
  settings: [string, string][];
}

export function isSocketFolder(name: string): boolean {
  return /^[/@]/.test(name);
}

export function readParameters(url: string, environment: Environment): ConnectionParameters {
  const given = parseUrl(url);
  const service = given.get("service") ?? environment("PGSERVICE");
  for (const [name, value] of service ? serviceKeywords(service, environment) : []) given.getOrInsert(name, value);
  for (const [name, [variable]] of Object.entries(KEYWORDS)) {
    const value = variable && environment(variable);
    if (value) given.getOrInsert(name, value);
  }
  if (environment("PGREQUIRESSL")?.startsWith("1")) given.getOrInsert("sslmode", "require");
  if (given.get("sslrootcert") === "system") given.getOrInsert("sslmode", "verify-full");

  const keywords = Object.fromEntries(
    Object.entries(KEYWORDS).map(([name, [, ...choices]]) => {
      const value = given.get(name) || (choices[0] ?? "");
      if (choices.length === 0 || choices.includes(value)) return [name, value];
      throw new Error(`${name} cannot be "${value}": use one of ${choices.filter(Boolean).join(", ")}`);
    }),
  ) as Keywords;
  const namesRoots = keywords.sslrootcert !== "";
  for (const [name, [unix, windows]] of Object.entries(DEFAULT_FILES)) {
    keywords[name as keyof Keywords] ||= defaultPath(environment, unix, windows);
  }
  keywords.user ||= systemUser(environment);
  keywords.dbname ||= keywords.user;
  check(keywords);
  const settings = [...given].filter(([name]) => !Object.hasOwn(KEYWORDS, name) && !IGNORED.includes(name));
  return { keywords, hosts: hostsOf(keywords), namesRoots, settings };
}

function check(keywords: Keywords): void {
  const { sslmode, sslrootcert, sslnegotiation } = keywords;
  if (sslrootcert === "system" && sslmode !== "verify-full") {
    throw new Error("sslrootcert=system needs sslmode=verify-full");
  }
  if (sslnegotiation === "direct" && !/^(require|verify)/.test(sslmode)) {
    throw new Error("sslnegotiation=direct needs sslmode=require or stronger");
  }
  for (const name of ["connect_timeout", "keepalives", "keepalives_idle"] as const) {
    if (!/^(-?\d{1,6})?$/.test(keywords[name].trim())) throw new Error(`${name} must be a whole number`);
  }
}

function hostsOf({ host, hostaddr, port }: Keywords): Host[] {
  const [names, addresses, ports] = [host, hostaddr, port].map((list) => list.split(","));
  const count = hostaddr ? addresses.length : names.length;
  if (host && names.length !== count) throw new Error("give as many addresses in hostaddr as there are hosts");
  if (ports.length > 1 && ports.length !== count) throw new Error("give one port, or one for each host");
  return Array.from({ length: count }, (_, at) => {
    const port = Number(ports[ports.length > 1 ? at : 0] || DEFAULT_PORT);
    if (!Number.isInteger(port) || port < 1 || port > 65_535) throw new Error("a port is a number from 1 to 65535");
    const address = addresses[at] ?? "";
    if (address && !isIP(address)) throw new Error(`hostaddr "${address}" is not an IP address`);
    const hasSocket = (folder: string) => modeOf(`${folder}/.s.PGSQL.${port}`) !== undefined;
    return { name: names[at] || address || (SOCKET_FOLDERS.find(hasSocket) ?? "localhost"), address, port };
  });
}

function systemUser(environment: Environment): string {
  try {
    return userInfo().username;
  } catch {
    const name = environment("USER") ?? environment("USERNAME");
    if (name) return name;
    throw new Error("it names no user: write postgres://USER@HOST/DATABASE");
  }
}
