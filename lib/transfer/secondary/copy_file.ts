// A secondary zone's copy in the state folder:
//
//   "dnsd zone copy 1\n"
//   8 bytes     when a primary last confirmed it, in milliseconds since 1970. Overwritten in place
//   8 bytes     when it was transferred
//   messages    those of an AXFR, each after its length in two bytes
//   32 bytes    the SHA-256 of the messages and their lengths
//
// The time is in the file, and is not the file's own, so that to restore or copy the folder renews nothing.
import { createHash } from "node:crypto";
import type { Clock } from "../../base/clock.ts";
import { UserError } from "../../base/fault.ts";
import { fileStemOf, type StateFolder } from "../../base/state_folder.ts";
import { tableOf } from "../../local/local_names.ts";
import { bytesAsKey, equalBytes, getU16, joinBytes } from "../../wire/bytes.ts";
import { MAX_MESSAGE_SIZE } from "../../wire/header.ts";
import type { WireName } from "../../wire/name.ts";
import { Type } from "../../wire/records/types.ts";
import { versionOfTable, wholeZone } from "../messages/whole_zone.ts";
import { TransferWriter } from "../messages/writer.ts";
import type { Copy } from "./copy.ts";
import { IncomingTransfer } from "./incoming.ts";

const VERSION = 1;
const FIRST_LINE = new TextEncoder().encode(`dnsd zone copy ${VERSION}\n`);
const CHECKED_AT = FIRST_LINE.length;
const TRANSFERRED_AT = CHECKED_AT + 8;
const MESSAGES_AT = TRANSFERRED_AT + 8;
const DIGEST_SIZE = 32;
/** Leaves a file system's 255 bytes room for the ending, and for that of a temporary file. */
const LONGEST_STEM = 200;
/** About what a record takes in a message. */
const RECORD_SIZE = 32;

export interface KeptCopy {
  copy: Copy;
  checkedAt: number;
  transferredAt: number;
}

export class CopyFile {
  readonly path: string;
  readonly #origin: WireName;
  readonly #state: StateFolder;
  readonly #name: string;

  constructor(state: StateFolder, origin: WireName) {
    const stem = fileStemOf(origin);
    this.#name = `secondary/${
      stem.length > LONGEST_STEM ? createHash("sha256").update(stem).digest("hex") : stem
    }.copy`;
    this.#origin = origin;
    this.#state = state;
    this.path = state.pathOf(this.#name);
  }

  /** Gives nothing if there is no file, and throws for one that is not whole. */
  async read(clock: Clock): Promise<KeptCopy | undefined> {
    const bytes = await Deno.readFile(this.path).catch((error) => {
      if (!(error instanceof Deno.errors.NotFound)) throw error;
    });
    if (!bytes) return undefined;
    const version = /^dnsd zone copy (\d+)\n/.exec(bytesAsKey(bytes.subarray(0, MESSAGES_AT)))?.[1];
    if (!version) throw new UserError("it is not a zone's copy");
    if (version !== String(VERSION)) throw new UserError(`it has version ${version}, and this dnsd reads ${VERSION}`);
    const messages = bytes.subarray(MESSAGES_AT, -DIGEST_SIZE);
    if (!equalBytes(createHash("sha256").update(messages).digest(), bytes.subarray(-DIGEST_SIZE))) {
      throw new UserError("it is damaged");
    }
    const incoming = new IncomingTransfer({ origin: this.#origin, count: messages.length / RECORD_SIZE });
    for (let at = 0; at < messages.length;) {
      const length = getU16(messages, at);
      incoming.take(messages.subarray(at + 2, at += 2 + length));
    }
    const timeAt = (at: number) => Number(new DataView(bytes.buffer, bytes.byteOffset).getBigUint64(at));
    return { copy: await incoming.finish(clock), checkedAt: timeAt(CHECKED_AT), transferredAt: timeAt(TRANSFERRED_AT) };
  }

  write(kept: KeptCopy): Promise<void> {
    return this.#state.replace(this.#name, ReadableStream.from(chunksOf(kept)));
  }

  /** Not flushed to the disk: after a crash the copy at worst expires sooner. */
  async renew(checkedAt: number): Promise<void> {
    using file = await Deno.open(this.path, { write: true });
    await file.seek(CHECKED_AT, Deno.SeekMode.Start);
    await file.write(dateBytes(checkedAt));
  }
}

function dateBytes(milliseconds: number): Uint8Array {
  return Uint8Array.fromHex(Math.floor(milliseconds).toString(16).padStart(16, "0"));
}

function* chunksOf({ copy: { data, soa }, checkedAt, transferredAt }: KeptCopy): Generator<Uint8Array> {
  yield joinBytes([FIRST_LINE, dateBytes(checkedAt), dateBytes(transferredAt)]);
  const hash = createHash("sha256");
  const writer = new TransferWriter(soa.name, Type.AXFR, MAX_MESSAGE_SIZE);
  const parts = wholeZone(versionOfTable(tableOf(data), soa), writer);
  for (let isLast = false; !isLast;) {
    const { value, done = false } = parts.next();
    const chunk = joinBytes(value.flatMap((message) => [Uint8Array.of(message.length >> 8, message.length), message]));
    hash.update(chunk);
    yield chunk;
    isLast = done;
  }
  yield hash.digest();
}
