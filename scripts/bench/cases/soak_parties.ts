// The servers and programs around the soaked dnsd. Each throws if dnsd does not do its part in time.
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Rcode } from "../../../lib/wire/mod.ts";
import { Client, LOOPBACK } from "../clients.ts";
import { addressOf, addressProbe, isRight, lines, type Probe, randomLabel, zoneHead } from "../names.ts";
import { folder, LOAD_CORE, run, write } from "../processes.ts";
import { AUTHORITY, signZone, startHierarchy } from "./resolving.ts";
import { DNSD, type Server, startDnsd } from "../servers.ts";
import { BLOCKLIST_SIZE, listedName, MIXED_RECORDS, writeVersion } from "./soak_world.ts";
import { SECONDARY_ORIGIN, SIGNED_ADDRESS, SIGNED_ORIGIN, UPDATED_ORIGIN } from "./soak_world.ts";

const LIMIT_MS = 30_000;
/** One worker may have a change a moment before the other. */
const SPREAD_MS = 500;

async function until(what: string, holds: () => Promise<boolean>): Promise<void> {
  for (const deadline = performance.now() + LIMIT_MS; !await holds(); await sleep(100)) {
    if (performance.now() > deadline) throw new Error(`${what} took over ${LIMIT_MS / 1000} s`);
  }
}

async function ask({ target }: Server, { question }: Probe) {
  using client = new Client("udp", target);
  return await client.ask(question);
}

const serves = async (server: Server, probe: Probe) => isRight(probe, await ask(server, probe));

async function output(program: string, ...args: string[]): Promise<string> {
  const { success, stdout, stderr } = await new Deno.Command(program, { args }).output();
  const text = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes)).join("");
  if (!success) throw new Error(`${program} failed: ${text}`);
  return text;
}

/** A root, and below it a signed zone in which one address was changed after signing. */
export async function startSignedTree(stack: AsyncDisposableStack): Promise<{ root: string; anchor: string }> {
  const head = zoneHead(SIGNED_ORIGIN).replace(LOOPBACK, AUTHORITY);
  const text = `${head}${MIXED_RECORDS}*.any A ${SIGNED_ADDRESS}\nforged A 192.0.2.1\n`;
  const { zone, anchor } = signZone(write("signed.zone", text), SIGNED_ORIGIN);
  const forged = write("forged.zone", Deno.readTextFileSync(zone).replace("192.0.2.1", "192.0.2.2"));
  return { root: await startHierarchy(stack, forged, SIGNED_ORIGIN), anchor };
}

/** A web server with a blocklist, each edition of which has one name of its own. */
export class ListSite {
  edition = 0;
  readonly #names = lines(BLOCKLIST_SIZE, (index) => `0.0.0.0 ${listedName(`listed${index}`)}`);
  readonly #site = Deno.serve(
    { hostname: LOOPBACK, port: 0, onListen() {} },
    () => new Response(`${this.#names}0.0.0.0 ${listedName(`edition${this.edition}`)}\n`),
  );
  readonly flags = ["--block", `http://${LOOPBACK}:${this.#site.addr.port}/list`];

  async refresh(server: Server): Promise<void> {
    const [last, next] = [this.edition, ++this.edition].map((edition) => addressProbe(listedName(`edition${edition}`)));
    await server.admin("/api/lists/refresh", { method: "POST" });
    await until(
      `edition ${this.edition} of the list`,
      async () => await serves(server, next) && (await ask(server, last)).rcode !== Rcode.NXDOMAIN,
    );
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#site.shutdown();
  }
}

/** Another dnsd, from which the soaked one transfers a zone after each NOTIFY. */
export class Primary {
  readonly flags: string[];
  readonly #server: Server;

  static async start(stack: AsyncDisposableStack, secondaryPort: number): Promise<Primary> {
    const flags = ["--allow-transfer", LOOPBACK, "--notify", `${LOOPBACK}:${secondaryPort}`];
    const zone = writeVersion(0, SECONDARY_ORIGIN);
    return new Primary(stack.use(await startDnsd({ zone, flags, hasAdmin: true, core: LOAD_CORE })));
  }

  private constructor(server: Server) {
    this.#server = server;
    this.flags = ["--secondary", `${SECONDARY_ORIGIN}=${LOOPBACK}:${server.target.port}`];
  }

  async publish(secondary: Server, version: number): Promise<void> {
    writeVersion(version, SECONDARY_ORIGIN);
    await this.#server.admin("/api/reload", { method: "POST" });
    const probe = addressProbe(`version.${SECONDARY_ORIGIN}`, addressOf(version));
    await until(`the transfer of version ${version}`, () => serves(secondary, probe));
    await sleep(SPREAD_MS);
  }
}

/** BIND's nsupdate and dig, which with a TSIG key change a zone of the database and transfer it. */
export class Updater {
  readonly #state = join(folder, "soak-state");
  readonly #key = write("soak.key", run("tsig-keygen", "soak"));
  readonly flags = [
    ...["--state-dir", this.#state, "--tsig-keys", this.#key],
    ...["--allow-update", "key:soak", "--allow-transfer", "key:soak"],
  ];
  /** The address before the last update, and after it. */
  #addresses = ["", addressOf(0)];

  constructor() {
    run(DNSD[0], ...DNSD.slice(1), "records", "import", writeVersion(0, UPDATED_ORIGIN), "--state-dir", this.#state);
  }

  async update({ target }: Server, address: string): Promise<void> {
    const name = `version.${UPDATED_ORIGIN}`;
    const script = [
      ...[`server ${LOOPBACK} ${target.port}`, `zone ${UPDATED_ORIGIN}`],
      ...[`prereq yxrrset ${name} A ${this.#addresses[1]}`, `update delete ${name} A`],
      ...[`update add ${name} 60 A ${address}`, "send\n"],
    ];
    await output("nsupdate", "-k", this.#key, write("soak.update", script.join("\n")));
    this.#addresses = [this.#addresses[1], address];
  }

  /** The whole zone must hold the new address alone, and the last change must be from the old one to the new. */
  async checkTransfers({ target }: Server): Promise<void> {
    const transfer = async (type: string, expected: string[]) => {
      const server = [`@${LOOPBACK}`, "-p", `${target.port}`, "-k", this.#key];
      const text = await output("dig", "-r", ...server, "+noall", "+answer", UPDATED_ORIGIN, type);
      const found = [...text.matchAll(/^version\..*\sA\s+(\S+)$/gm)].map(([, address]) => address);
      if (found.join() !== expected.join() || /^;/m.test(text)) throw new Error(`${type} is wrong:\n${text}`);
      return Number(/\sSOA\s+\S+ \S+ (\d+)/.exec(text)?.[1]);
    };
    const serial = await transfer("AXFR", this.#addresses.slice(1));
    await transfer(`IXFR=${serial - 1}`, this.#addresses);
  }
}

/** A query must be in the history once. While that is a sample, the query is repeated until one is picked. */
export async function checkHistory(server: Server): Promise<{ wasRepeated: boolean }> {
  const probe = addressProbe(`${randomLabel()}.${SECONDARY_ORIGIN}`);
  const { name } = probe.question;
  const read = async (path: string) => JSON.parse(await server.admin(`/api/history${path}`));
  let asked = 1;
  await ask(server, probe);
  await until(`the history's row for ${name}`, async () => {
    const { queries } = await read(`?name=${name}&since=1m`);
    if (queries.length > 0) return queries.length <= asked && queries[0].rcode === "NXDOMAIN";
    if ((await read("/overview?range=hour")).isSampled) await ask(server, probe).then(() => asked++);
    return false;
  });
  return { wasRepeated: asked > 1 };
}
