import { reasonOf } from "../../base/fault.ts";
import { log } from "../../observe/log.ts";
import type { Driver } from "../driver.ts";
import { readRuleSet, RULES_SINCE, rulesRevision } from "../rules/rule_store.ts";
import { hasZones } from "../writing/serials.ts";
import { changesBetween, type LogState, logState } from "./change_log.ts";
import { Channel } from "./channel.ts";
import { loadAll, loadNames } from "./loader.ts";
import type { RecordSink } from "./sink.ts";

const RETRY_MS = 400;
/** How long a change by plain SQL waits for its zone's new serial, so that the two are served together. */
const SERIAL_WAIT_MS = 200;

/** Keeps a sink current. */
export class Follower {
  readonly #driver: Driver;
  readonly #sink: RecordSink;
  readonly #raiseSerials?: () => Promise<void>;
  readonly #channel: Channel;
  /** The last entry of the change log that the sink has. Nothing when it needs a full load. */
  #position?: number;
  #areSerialsRaised = false;
  /** The same for the rules. */
  #rulesRevision?: number;
  #losses = 0;
  #running: Promise<unknown> = Promise.resolve();
  #next?: Promise<void>;
  #raising?: Promise<void>;
  #raiseFailed = false;
  #timer?: ReturnType<typeof setTimeout>;
  #started = false;
  #failing = false;
  #closed = false;

  constructor(driver: Driver, sink: RecordSink, raiseSerials?: () => Promise<void>) {
    this.#driver = driver;
    this.#sink = sink;
    this.#raiseSerials = raiseSerials;
    this.#channel = new Channel(driver.connect({
      changed: () => this.#wake(),
      lost: () => {
        this.#position = this.#rulesRevision = undefined;
        this.#losses++;
        this.#wakeIn(RETRY_MS);
      },
    }));
  }

  get available(): boolean {
    return !this.#failing;
  }

  /** Resolves when all that was committed before the call is published. Calls that come together share one round. */
  sync(): Promise<void> {
    if (!this.#next) {
      this.#next = this.#running.then(() => {
        this.#next = undefined;
        return this.#round();
      });
      this.#running = this.#next.catch(() => {});
    }
    return this.#next;
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#timer);
    await this.#channel.close();
    await this.#running;
  }

  /** A round logs its own failure. */
  #wake(): void {
    this.sync().catch(() => {});
  }

  #wakeIn(delayMs: number): void {
    clearTimeout(this.#timer);
    if (!this.#closed) this.#timer = setTimeout(() => this.#wake(), delayMs);
  }

  async #round(): Promise<void> {
    const database = this.#driver.label;
    try {
      await this.#catchUp();
      await this.#catchUpOnRules();
      if (this.#failing) log.info("the database is back", { database });
      this.#started = true;
      this.#failing = false;
    } catch (error) {
      if (this.#started && !this.#failing && !this.#closed) {
        log.warning("cannot read the database, so its last records stay in service", {
          database,
          reason: reasonOf(error),
        });
      }
      this.#failing = true;
      throw error;
    } finally {
      this.#wakeIn(this.#position === undefined || this.#failing ? RETRY_MS : this.#driver.pollMs);
    }
  }

  async #catchUp(): Promise<void> {
    const { head, raised } = await this.#channel.use(logState);
    // Without zones there is no reason to take the write lock from whoever is writing plain SQL.
    if (head !== raised && this.#raiseSerials && await this.#channel.use(hasZones)) await this.#awaitSerials();
    else if (this.#isPublished({ head, raised })) return;

    const losses = this.#losses;
    const reached = await this.#channel.transaction("read", async (connection) => {
      const state = await logState(connection);
      if (this.#isPublished(state)) return undefined;
      const position = this.#position;
      const changes = position === undefined ? undefined : await changesBetween(connection, position, state.head);
      // Should anything fail from here on, what the sink holds is unknown.
      this.#position = undefined;
      await (changes ? loadNames(connection, this.#sink, changes.keys) : loadAll(connection, this.#sink));
      return state;
    });
    if (reached === undefined) return;
    this.#areSerialsRaised = reached.head === reached.raised;
    await this.#sink.publish(this.#areSerialsRaised);
    if (losses === this.#losses) this.#position = reached.head;
  }

  async #catchUpOnRules(): Promise<void> {
    if (!this.#sink.publishRules || this.#driver.version < RULES_SINCE) return;
    const losses = this.#losses;
    // The revision is read first, so a change that comes in between is at worst read twice.
    const revision = await this.#channel.use(rulesRevision);
    if (revision === this.#rulesRevision) return;
    await this.#sink.publishRules(await this.#channel.transaction("read", readRuleSet));
    if (losses === this.#losses) this.#rulesRevision = revision;
  }

  #isPublished({ head, raised }: LogState): boolean {
    return head === this.#position && this.#areSerialsRaised === (head === raised);
  }

  /** Records are served even while their serials cannot be written, and every round tries again. */
  async #awaitSerials(): Promise<void> {
    if (this.#raising) return;
    this.#raising = this.#raiseSerials?.().then(() => {
      this.#raiseFailed = false;
    }, (error) => {
      if (!this.#raiseFailed && !this.#closed) log.warning("cannot raise zone serials", { reason: reasonOf(error) });
      this.#raiseFailed = true;
    }).finally(() => this.#raising = undefined);
    let timer;
    await Promise.race([this.#raising, new Promise((resolve) => timer = setTimeout(resolve, SERIAL_WAIT_MS))]);
    clearTimeout(timer);
  }
}
