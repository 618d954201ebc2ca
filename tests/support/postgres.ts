// A real PostgreSQL on loopback, in a folder that is thrown away.
import { setTimeout } from "node:timers/promises";
import postgres from "postgres";
import { findProgram } from "./programs.ts";

/** For `testWith`. */
export const POSTGRES = ["initdb", "postgres"];

export const PASSWORD = "test-password";

/** PostgreSQL refuses to run as root. */
function account() {
  if (Deno.uid() !== 0) return {};
  const users = Deno.readTextFileSync("/etc/passwd").split("\n").map((line) => line.split(":"));
  const [, , uid, gid] = users.find(([name]) => name === "postgres") ?? users.find(([name]) => name === "nobody");
  return { uid: Number(uid), gid: Number(gid) };
}

function freePort() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}

export class TestPostgres {
  port = freePort();
  folder = Deno.makeTempDirSync({ prefix: "dnsd-postgres-" });
  #account = account();
  #process;
  #frozen = [];
  #databases = 0;
  #settings = [];

  /** A running server. Use it with `await using`, or call `close`. */
  static async create({ settings = [], files = {} } = {}) {
    const server = new TestPostgres();
    server.#settings = settings;
    try {
      await server.#initialise();
      for (const [name, text] of Object.entries(files)) server.write(`data/${name}`, text);
      await server.start();
    } catch (error) {
      await server.close();
      throw error;
    }
    return server;
  }

  /** The database that is there from the start. */
  get url() {
    return this.#urlOf("postgres");
  }

  /** The URL of a new, empty database. */
  async createDatabase() {
    const name = `test${++this.#databases}`;
    await this.query(`CREATE DATABASE ${name}`);
    return this.#urlOf(name);
  }

  async query(sql, url = this.url) {
    const client = postgres(url, { max: 1, fetch_types: false, connect_timeout: 5, onnotice() {} });
    try {
      return [...await client.unsafe(sql)];
    } finally {
      await client.end({ timeout: 0 });
    }
  }

  /** Resolves when it takes queries. It keeps its port and its data over restarts. */
  async start() {
    const settings = [
      "listen_addresses=127.0.0.1",
      `unix_socket_directories=${this.folder}`,
      "shared_buffers=16MB",
      ...this.#settings,
    ];
    const args = ["-D", "data", "-p", String(this.port), ...settings.flatMap((setting) => ["-c", setting])];
    const process = this.#process = this.#command("postgres", { args, stdout: "null", stderr: "null" }).spawn();
    process.status.then(() => this.#process === process && (this.#process = undefined));
    for (const deadline = Date.now() + 30_000;; await setTimeout(25)) {
      try {
        return void await this.query("SELECT 1");
      } catch (error) {
        if (!this.#process || Date.now() > deadline) throw new Error("PostgreSQL did not start", { cause: error });
      }
    }
  }

  /** A file in its folder that only it can read. */
  write(name, text) {
    Deno.writeTextFileSync(`${this.folder}/${name}`, text, { mode: 0o600 });
    if (this.#account.uid) Deno.chownSync(`${this.folder}/${name}`, this.#account.uid, this.#account.gid);
  }

  /** A PgBouncer in session mode before it. Gives the same URL by way of that. */
  async startBouncer(url) {
    const port = freePort();
    this.write("users", `"dnsd" "${PASSWORD}"\n`);
    const settings = ["listen_addr=127.0.0.1", `listen_port=${port}`, "unix_socket_dir=", "auth_file=users"];
    const lines = ["[databases]", `* = host=127.0.0.1 port=${this.port}`, "[pgbouncer]", ...settings];
    this.write("bouncer.ini", [...lines, "auth_type=scram-sha-256", "pool_mode=session", ""].join("\n"));
    const process = this.#command("pgbouncer", { args: ["bouncer.ini"], stdout: "null", stderr: "null" }).spawn();
    url = url.replace(`:${this.port}/`, `:${port}/`);
    for (let tries = 0; tries < 200 && !await this.query("SELECT 1", url).catch(() => {}); tries++) {
      await setTimeout(25);
    }
    return { url, [Symbol.asyncDispose]: () => (process.kill("SIGKILL"), process.status) };
  }

  /** An orderly shutdown, which cuts off its clients. */
  stop() {
    return this.#end("SIGINT");
  }

  /** A crash: every process quits at once, and the next start recovers from the write-ahead log. */
  kill() {
    return this.#end("SIGQUIT");
  }

  /** Connections stay open, and nothing answers until `thaw`. */
  async freeze() {
    const backends = await this.query("SELECT pid FROM pg_stat_activity WHERE pid <> pg_backend_pid()");
    this.#frozen = [this.#process.pid, ...backends.map(({ pid }) => pid)];
    this.#signalFrozen("SIGSTOP");
  }

  thaw() {
    this.#signalFrozen("SIGCONT");
    this.#frozen = [];
  }

  async close() {
    await this.kill();
    Deno.removeSync(this.folder, { recursive: true });
  }

  [Symbol.asyncDispose]() {
    return this.close();
  }

  #urlOf(database) {
    return `postgres://dnsd:${PASSWORD}@127.0.0.1:${this.port}/${database}`;
  }

  #command(program, options) {
    return new Deno.Command(findProgram(program), { ...options, ...this.#account, cwd: this.folder, stdin: "null" });
  }

  async #initialise() {
    Deno.writeTextFileSync(`${this.folder}/password`, PASSWORD, { mode: 0o644 });
    if (this.#account.uid) Deno.chownSync(this.folder, this.#account.uid, this.#account.gid);
    const args = "-D data -U dnsd --pwfile password -A scram-sha-256 -E UTF8 --no-locale --no-sync".split(" ");
    const { success, stderr } = await this.#command("initdb", { args }).output();
    if (!success) throw new Error(`initdb failed: ${new TextDecoder().decode(stderr)}`);
  }

  async #end(signal) {
    const process = this.#process;
    this.thaw();
    process?.kill(signal);
    await process?.status;
  }

  #signalFrozen(signal) {
    for (const pid of this.#frozen) {
      try {
        Deno.kill(pid, signal);
      } catch (error) {
        // A backend may have ended since it was listed.
        if (!(error instanceof Deno.errors.NotFound)) throw error;
      }
    }
  }
}
