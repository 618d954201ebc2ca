// Starts dnsd, the peers and the upstream, and waits for their first answer.
import { join, resolve } from "node:path";
import { Client, LOOPBACK, type Target } from "./clients.ts";
import { hosts, writeZone } from "./names.ts";
import { type PeerName, PEERS, type Setup, writeHints } from "./peers.ts";
import { findProgram, folder, LOAD_CORE, Process, run, SERVER_CORE } from "./processes.ts";
import manifest from "../../deno.json" with { type: "json" };

const TOKEN = crypto.randomUUID();
const START_LIMIT_MS = 60_000;
const START_FLAGS = manifest.tasks.start.split(" ").filter((word) => word.startsWith("--"));
const executable = Deno.env.get("DNSD");

export const DNSD = executable
  ? [resolve(executable)]
  : [Deno.execPath(), "run", "--quiet", ...START_FLAGS, join(import.meta.dirname!, "../../main.ts")];

/** Below the range that the system hands to clients, so that no query's socket takes it meanwhile. */
let lastPort = 10_000 + Deno.pid % 200 * 100;

export function freePort(): number {
  for (;;) {
    const address = { hostname: LOOPBACK, port: ++lastPort };
    try {
      Deno.listen(address).close();
      Deno.listenDatagram({ ...address, transport: "udp" }).close();
      return address.port;
    } catch (error) {
      if (!(error instanceof Deno.errors.AddrInUse)) throw error;
    }
  }
}

interface Launch {
  port: number;
  address?: string;
  /** It is asked for nothing that would make it resolve. */
  isCold?: boolean;
  core?: number;
  env?: Record<string, string>;
  adminPort?: number;
}

export class Server extends Process {
  /** From the start of the process to its first reply. */
  startSeconds = 0;
  /** Where the load goes. */
  target: Target;
  readonly #adminPort?: number;

  private constructor(command: string[], { port, core = SERVER_CORE, env, adminPort }: Launch) {
    super(command, { core, env });
    this.target = { port };
    this.#adminPort = adminPort;
  }

  static async start(command: string[], launch: Launch): Promise<Server> {
    const started = performance.now();
    const server = new Server(command, launch);
    using client = new Client("udp", { ...launch, resendMs: 5, timeoutMs: 500 });
    while (!await client.ask(launch.isCold ? { name: "localhost", type: "A" } : hosts(0).question).catch(() => {})) {
      if (!server.hasEnded && performance.now() - started < START_LIMIT_MS) continue;
      server.kill();
      throw new Error(`${server.name} did not start: ${server.output.slice(-1000)}`);
    }
    server.startSeconds = (performance.now() - started) / 1000;
    return server;
  }

  async admin(path: string, init: RequestInit = {}): Promise<string> {
    const headers = { authorization: `Bearer ${TOKEN}`, "content-type": "application/json" };
    const signal = AbortSignal.timeout(START_LIMIT_MS);
    const response = await fetch(`http://${LOOPBACK}:${this.#adminPort}${path}`, { headers, signal, ...init }).catch(
      (error) => {
        throw new Error(`${path} failed: ${error.cause ?? error}\n${this.output.slice(-1000)}`);
      },
    );
    if (!response.ok) throw new Error(`${path} gave ${response.status}: ${await response.text()}`);
    return response.text();
  }

  async metric(name: string): Promise<number> {
    return Number(new RegExp(`^${name} (\\S+)`, "m").exec(await this.admin("/metrics"))?.[1]);
  }
}

export interface DnsdSetup extends Partial<Setup>, Pick<Launch, "core" | "env" | "isCold"> {
  flags?: string[];
  workers?: number;
  hasAdmin?: boolean;
  /** A command that runs dnsd's. */
  wrapper?: string[];
}

export async function startDnsd(setup: DnsdSetup): Promise<Server> {
  const { port = freePort(), upstream, zone, tls, flags = [], workers = 1, wrapper = [], core, env } = setup;
  const { secondUpstream, root, anchor } = setup;
  const adminPort = setup.hasAdmin ? freePort() : undefined;
  const tlsPort = tls && freePort();
  const server = await Server.start([
    ...[...wrapper, ...DNSD, "--listen", `${LOOPBACK}:${port}`, "--workers", `${workers}`],
    ...["--resolver", upstream ? `${LOOPBACK}:${upstream}` : root ? "root" : "none"],
    ...secondUpstream ? ["--resolver", `${LOOPBACK}:${secondUpstream}`] : [],
    ...root ? ["--root-hints", writeHints(root)] : [],
    ...["--dnssec", ...anchor ? ["on", "--trust-anchor", anchor] : ["off"]],
    ...zone ? ["--zone", zone] : [],
    ...tls ? ["--listen", `tls://${LOOPBACK}:${tlsPort}`, "--cert", tls.cert, "--key", tls.key] : [],
    ...adminPort ? ["--admin", `${LOOPBACK}:${adminPort}`] : [],
    ...flags,
  ], {
    port,
    core,
    isCold: setup.isCold,
    adminPort,
    env: { ...adminPort && { DNS_SERVER_ADMIN_TOKEN: TOKEN }, ...env },
  });
  if (tlsPort) server.target = { port: tlsPort };
  return server;
}

export function startPeer(name: PeerName, setup: Partial<Setup> & Pick<Launch, "core" | "isCold">): Promise<Server> {
  const { port = freePort() } = setup;
  const program = findProgram(PEERS[name].program);
  if (!program) return Promise.reject(new Error("it is not installed"));
  return Server.start([program, ...PEERS[name].args({ ...setup, port })], { ...setup, port });
}

/** NSD, or dnsd without it. It shares the load's core. */
export function startUpstream({ zone = writeZone("upstream.zone"), port = freePort() } = {}): Promise<Server> {
  const setup = { zone, port, core: LOAD_CORE };
  return findProgram(PEERS.NSD.program) ? startPeer("NSD", setup) : startDnsd(setup);
}

/** Self-signed, for the loopback address. It needs openssl. */
export function makeCertificate(): { cert: string; key: string; caCerts: string[] } {
  const [cert, key] = [join(folder, "cert.pem"), join(folder, "key.pem")];
  run(
    "openssl",
    ..."req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 30 -subj /CN=bench".split(" "),
    ...["-addext", `subjectAltName=IP:${LOOPBACK}`, "-addext", "basicConstraints=CA:FALSE"],
    ...["-keyout", key, "-out", cert],
  );
  return { cert, key, caCerts: [Deno.readTextFileSync(cert)] };
}
