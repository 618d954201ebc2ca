// Flushes that reach every server. Each is a note at the head of a short list in Redis, from which a server applies
// what it has not seen. The message on the channel only says when to look, so nothing is lost with it.
import type { Clock } from "../../base/clock.ts";
import { parseName, printName } from "../../wire/text/names.ts";
import { type FlushScope, patternOf, PREFIX } from "./format.ts";
import type { RedisSession, Subscriber } from "./session.ts";

/** The name of both the list and the channel. */
const FLUSHES = `${PREFIX}flushes`;
/** A server that has missed this many empties its whole cache. */
const NOTES_KEPT = 128;
/** Redis serves nobody else during one step of a scan. */
const KEYS_PER_STEP = "1000";

/** The keys go first, or a server could fill its cache again with what it has just dropped. */
export async function flushEverywhere(session: RedisSession, only?: FlushScope): Promise<void> {
  let cursor = "0";
  do {
    const reply = await session.send(["SCAN", cursor, "MATCH", patternOf(only), "COUNT", KEYS_PER_STEP]);
    const [next, keys] = reply as [Uint8Array, Uint8Array[]];
    if (keys.length > 0) await session.send(["UNLINK", ...keys]);
    cursor = String(next);
  } while (cursor !== "0");
  const scope = only && { name: printName(only.name), subtree: only.subtree };
  await Promise.all([
    session.send([
      "LPUSH",
      FLUSHES,
      JSON.stringify({ id: crypto.randomUUID(), at: Math.ceil(session.time), ...scope }),
    ]),
    session.send(["LTRIM", FLUSHES, "0", String(NOTES_KEPT - 1)]),
    session.send(["PUBLISH", FLUSHES, ""]),
  ]);
}

export interface FollowerOptions {
  clock: Clock;
  /** Milliseconds since 1970. Flushes from before then are of no concern. */
  since: number;
  onFlush(only?: FlushScope): void;
}

export class FlushFollower implements Subscriber {
  readonly channel = FLUSHES;
  readonly #session: RedisSession;
  readonly #options: FollowerOptions;
  /** The newest note applied: empty if the list was, and undefined before the first look. */
  #lastSeen: string | undefined;

  constructor(session: RedisSession, options: FollowerOptions) {
    this.#session = session;
    this.#options = options;
  }

  readonly wake = (): void => {
    if (this.#session.isJoined && this.#session.hasRoom) {
      this.catchUp().catch((error) => this.#session.noteFailure(error));
    }
  };

  /** Calls may overlap: replies come in order, and each list is applied in one step. */
  async catchUp(): Promise<void> {
    if (String(await this.#session.send(["LINDEX", FLUSHES, "0"]) ?? "") === this.#lastSeen) return;
    const texts = (await this.#session.send(["LRANGE", FLUSHES, "0", String(NOTES_KEPT - 1)]) as Uint8Array[]).map(
      String,
    );
    const { clock, since, onFlush } = this.#options;
    const oldest = this.#lastSeen === undefined ? this.#session.time - (clock.date() - since) : -Infinity;
    const seenAt = texts.findIndex((text) => text === this.#lastSeen);
    const notes = texts.slice(0, seenAt < 0 ? undefined : seenAt).flatMap(decodeNote);
    const missed = notes.filter(({ at }) => at >= oldest);
    // The list is full and none of it is known to be old, so notes may have dropped off its end.
    const isOverrun = texts.length === NOTES_KEPT && seenAt < 0 && missed.length === notes.length;
    if (isOverrun || missed.some(({ only }) => !only)) onFlush();
    else for (const { only } of missed.reverse()) onFlush(only);
    this.#lastSeen = texts[0] ?? "";
  }
}

/** Gives nothing for what no dnsd wrote. */
function decodeNote(text: string): { at: number; only?: FlushScope }[] {
  try {
    const { at, name, subtree } = JSON.parse(text);
    if (typeof at !== "number") return [];
    return [{ at, only: name === undefined ? undefined : { name: parseName(name), subtree: subtree === true } }];
  } catch {
    return [];
  }
}
