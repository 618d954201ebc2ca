import { reasonOf, UserError } from "../base/fault.ts";
import type { WireName } from "../wire/name.ts";
import type { Connection, Driver } from "./driver.ts";
import { InvalidRecordError, StoreUnavailableError } from "./errors.ts";
import { readData, readJsonTtl, readName, readType } from "./fields.ts";
import { Channel } from "./following/channel.ts";
import { Follower } from "./following/follower.ts";
import { loadAll } from "./following/loader.ts";
import type { RecordSink } from "./following/sink.ts";
import { type ExportOptions, exportText, type ListOptions, listPage, readSet, type RecordPage } from "./listing.ts";
import { keyOf } from "./name_keys.ts";
import { RuleStore } from "./rules/rule_store.ts";
import { SignedZoneTable } from "./signed_zones.ts";
import { addRecords, type NewRecord, type Removal, removeRecords, removeSet, replaceSets } from "./writing/edits.ts";
import type { RecordBatch } from "./writing/record_batch.ts";
import { applyRevision, type Revision } from "./writing/revision.ts";
import { withSerials } from "./writing/serials.ts";
import { applyWrite, type Write, type WriteResult } from "./writing/writer.ts";

/**
 * The records of one database. A write is validated, all or nothing, and durable before it resolves. While a sink is
 * followed, it resolves only after that sink has published it.
 */
export class RecordStore {
  readonly rules: RuleStore;
  readonly signedZones: SignedZoneTable;
  readonly #driver: Driver;
  readonly #readOnly: boolean;
  // Reads, writes and the follower each have a connection, so that none waits for another.
  readonly #reads: Channel;
  readonly #writes: Channel;
  #follower?: Follower;
  #closed = false;

  constructor(driver: Driver, readOnly: boolean) {
    this.#driver = driver;
    this.#readOnly = readOnly;
    this.#reads = new Channel(driver.connect());
    this.#writes = new Channel(driver.connect());
    this.rules = new RuleStore({
      label: driver.label,
      version: driver.version,
      read: (work) => this.#reads.transaction("read", work),
      write: (work) => this.#commit(work),
    });
    this.signedZones = new SignedZoneTable(driver, { reads: this.#reads, writes: this.#writes });
  }

  /** False after `close`, and while a followed database cannot be read. */
  get available(): boolean {
    return !this.#closed && (this.#follower?.available ?? true);
  }

  /** One full load. */
  async load(sink: RecordSink): Promise<void> {
    await this.#reads.transaction("read", (connection) => loadAll(connection, sink));
    await sink.publish(false);
  }

  /** Loads, and then keeps the sink current until `close`. */
  async follow(sink: RecordSink): Promise<void> {
    if (this.#follower || this.#closed) throw new Error("a store is followed once, while it is open");
    const raiseSerials = this.#readOnly ? undefined : () => this.#writes.transaction("write", withSerials);
    const follower = this.#follower = new Follower(this.#driver, sink, raiseSerials);
    try {
      await follower.sync();
    } catch (error) {
      this.#follower = undefined;
      await follower.close();
      throw error;
    }
  }

  /** Replaces a set. The set may come straight from JSON: its shape is checked here. */
  async put(name: string, type: string, set: { ttl?: number; data: string[] }): Promise<void> {
    const key = keyOf(readName(name));
    const code = readType(type);
    const ttl = readJsonTtl(set.ttl);
    if (!Array.isArray(set.data) || set.data.length === 0) {
      throw new InvalidRecordError("data must be a list of one or more strings: to remove a set, delete it", {
        field: "data",
      });
    }
    const records = set.data.map((text, index) => {
      if (typeof text === "string") return { type: code, ttl, rdata: readData(code, text, index) };
      throw new InvalidRecordError("each item of data must be a string of zone text", { field: "data", index });
    });
    await this.#write({ keys: () => [key], edit: (key, rows) => replaceSets(key, rows, records) });
  }

  /** Removes a set, and gives the number of its rows. */
  async delete(name: string, type: string): Promise<number> {
    const keys = () => [keyOf(readName(name))];
    const code = readType(type);
    return (await this.#write({ keys, edit: (_, rows) => removeSet(rows, code) })).removed;
  }

  /** Adds records to their sets. One that is there already is not an error. */
  add(records: (NewRecord & { name: WireName })[]): Promise<WriteResult> {
    const names = Map.groupBy(records, ({ name }) => keyOf(name));
    return this.#write({ keys: () => names.keys(), edit: (key, rows) => addRecords(key, rows, names.get(key)!) });
  }

  /** Removes records or sets, all of which must be there. */
  remove(removals: (Removal & { name: WireName })[]): Promise<WriteResult> {
    const names = Map.groupBy(removals, ({ name }) => keyOf(name));
    return this.#write({ keys: () => names.keys(), edit: (key, rows) => removeRecords(key, rows, names.get(key)!) });
  }

  /** Each set in the batch replaces the stored one. `progress` hears how many records have been taken so far. */
  import(batch: RecordBatch, progress?: (done: number) => void): Promise<WriteResult> {
    let done = 0;
    return this.#write({
      keys() {
        done = 0;
        return batch.keys();
      },
      edit(key, rows) {
        const records = batch.recordsOf(key);
        progress?.(done += records.length);
        try {
          return replaceSets(key, rows, records);
        } catch (error) {
          if (error instanceof InvalidRecordError) {
            error.message = `${batch.placeOf(key, error.index!)}: ${error.message}`;
          }
          throw error;
        }
      },
    });
  }

  /** Reads and writes with no other writer in between, in this server or another. */
  revise(revision: Revision): Promise<WriteResult> {
    return this.#commit((connection) => applyRevision(connection, revision));
  }

  /** One set, in the form that `put` takes. */
  get(name: string, type: string): Promise<{ ttl: number; data: string[] } | undefined> {
    return this.#reads.use((connection) => readSet(connection, keyOf(readName(name)), readType(type)));
  }

  /** A page of rows, ordered by name and type. */
  list(options: ListOptions = {}): Promise<RecordPage> {
    return this.#reads.use((connection) => listPage(connection, options));
  }

  /** Writes one snapshot of the records as zone text. */
  export(write: (text: string) => Promise<void>, options: ExportOptions): Promise<void> {
    return this.#reads.transaction("read", (connection) => exportText(connection, write, options));
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([this.#follower?.close(), this.#reads.close(), this.#writes.close()]);
  }

  #write(write: Write): Promise<WriteResult> {
    return this.#commit((connection) => applyWrite(connection, write));
  }

  async #commit<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result> {
    if (this.#readOnly) throw new UserError(`the database ${this.#driver.label} is open for reading only`);
    const result = await this.#writes.transaction("write", work);
    try {
      await this.#follower?.sync();
    } catch (error) {
      throw new StoreUnavailableError(`the change is stored, but not yet served: ${reasonOf(error)}`);
    }
    return result;
  }
}
