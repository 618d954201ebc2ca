import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { setTimeout } from "node:timers/promises";
import postgres from "postgres";
import { parseRecordLine } from "../../lib/local/record_line.ts";
import { isDatabaseUrl, openStore } from "../../lib/store/mod.ts";
import { readImport } from "../../lib/store/writing/zone_import.ts";
import { printType } from "../../lib/wire/records/types.ts";
import { printName } from "../../lib/wire/text/names.ts";
import { printRdata } from "../../lib/wire/text/records.ts";
import { POSTGRES, TestPostgres } from "../support/postgres.ts";
import { testWith } from "../support/programs.ts";

export const SOA = (serial) => `ns.lan.test. admin.lan.test. ${serial} 3600 600 86400 60`;
export const INSERT = "INSERT INTO records (name, type, data)";

/** Shows only what has been published. */
export class Sink {
  faults = [];
  replaced = [];
  resets = 0;
  #pending = new Map();
  #served = new Map();

  reset() {
    this.resets++;
    this.#pending = new Map();
  }

  replace(name, records) {
    this.replaced.push(printName(name));
    this.#pending.set(
      printName(name),
      records.map((r) => `${r.ttl} ${printType(r.type)} ${printRdata(r.type, r.rdata)}`),
    );
  }

  async publish() {
    await setTimeout(1);
    this.#served = new Map(this.#pending);
  }

  fault({ place, message }) {
    this.faults.push(`${place}: ${message}`);
  }

  get lines() {
    return [...this.#served].flatMap(([name, records]) => records.map((record) => `${name} ${record}`)).sort();
  }

  serial(zone) {
    return Number(this.#served.get(zone)?.find((record) => record.includes(" SOA "))?.split(" ")[4]);
  }
}

/** Waits until `read` gives the expected value. */
export async function eventually(read, expected) {
  for (const deadline = Date.now() + 15_000;; await setTimeout(20)) {
    try {
      return assert.deepEqual(await read(), expected);
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

/** One database, and all that a test opens on it. */
export class Scene {
  folder = Deno.makeTempDirSync();
  #opened = new AsyncDisposableStack();

  constructor(location) {
    this.location = location ?? `${this.folder}/records.db`;
    this.#opened.defer(() => Deno.removeSync(this.folder, { recursive: true }));
  }

  async open(options) {
    return this.#opened.adopt(await openStore(this.location, options), (store) => store.close());
  }

  async follow(options) {
    const [store, sink] = [await this.open(options), new Sink()];
    await store.follow(sink);
    return { store, sink };
  }

  /** A connection such as a user of plain SQL has. */
  connect() {
    if (isDatabaseUrl(this.location)) {
      const client = this.#opened.adopt(postgres(this.location, { max: 1 }), (each) => each.end({ timeout: 0 }));
      return async (sql) => [...await client.unsafe(sql)];
    }
    const database = this.#opened.adopt(new DatabaseSync(this.location), (each) => each.close());
    return (sql) => Promise.try(() => sql.startsWith("SELECT") ? database.prepare(sql).all() : database.exec(sql));
  }

  file(text, name = "lan.zone") {
    Deno.writeTextFileSync(`${this.folder}/${name}`, text);
    return `${this.folder}/${name}`;
  }

  import(store, text) {
    return store.import(readImport(this.file(text)).batch);
  }

  [Symbol.asyncDispose]() {
    return this.#opened.disposeAsync();
  }
}

export function add(store, ...lines) {
  return store.add(lines.map(parseRecordLine));
}

export async function exported(store) {
  let text = "";
  await store.export((piece) => void (text += piece), { fault() {} });
  return text;
}

/** Runs the same scenarios on both engines, each in a database of its own. */
export function testBothEngines(topic, scenarios) {
  const run = async (test, locate) => {
    for (const [name, scenario] of Object.entries(scenarios)) {
      await test.step(name, async () => {
        await using scene = new Scene(await locate());
        await scenario(scene);
      });
    }
  };
  Deno.test(`${topic} in SQLite`, (test) => run(test, () => undefined));
  testWith(POSTGRES, `${topic} in PostgreSQL`, async (test) => {
    await using server = await TestPostgres.create();
    await run(test, () => server.createDatabase());
  });
}
