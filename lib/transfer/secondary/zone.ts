// One secondary zone: when to ask its primaries, and how long its copy may serve (RFC 1034 §4.3.5).

import type { Clock } from "../../base/clock.ts";
import { reasonOf, UserError } from "../../base/fault.ts";
import type { Peer } from "../../config/values/authority.ts";
import { printEndpoint } from "../../config/values/endpoints.ts";
import { log } from "../../observe/log.ts";
import type { WireName } from "../../wire/name.ts";
import { isLater, serialOf, type SoaTimers, timersOf } from "../../wire/records/soa.ts";
import { printName } from "../../wire/text/names.ts";
import type { PrimaryClient, Received } from "./client.ts";
import type { Copy } from "./copy.ts";
import type { CopyFile, KeptCopy } from "./copy_file.ts";

/** Without a copy there is no SOA to give the wait, which then doubles from the first of these to the second. */
const [FIRST_RETRY_MS, LONGEST_RETRY_MS] = [1000, 60_000];
/** A refresh comes up to this share early, so that zones that were loaded together drift apart. */
const JITTER = 0.1;
/** Timers stand still while a machine sleeps, so the date is looked at this often. */
const EXPIRY_CHECK_MS = 60_000;

export interface ZoneParts {
  clock: Clock;
  /** Runs the work when it is this zone's turn with the primary. */
  withPrimary<Value>(
    primary: Peer,
    signal: AbortSignal,
    work: (client: Pick<PrimaryClient, "serial" | "transfer">) => Promise<Value>,
  ): Promise<Value>;
  /** Resolves once queries are answered by `served` as it is now. */
  publish(): Promise<void>;
  file: Pick<CopyFile, "path" | "read" | "write" | "renew"> | undefined;
}

export class SecondaryZone {
  readonly origin: WireName;
  primaries: readonly Peer[] = [];
  kept: KeptCopy | undefined;
  isExpired = false;
  /** Why the last refresh failed. */
  fault: string | undefined;
  readonly #parts: ZoneParts;
  readonly #closing = new AbortController();
  /** The copy that is in the file. */
  #saved: Copy | undefined;
  #failures = 0;
  #refreshing: Promise<void> | undefined;
  /** A refresh was called for while one ran, and these primaries sent NOTIFY. */
  #again: Set<Peer> | undefined;
  #cancelRefresh = () => {};
  #cancelExpiry = () => {};

  constructor(origin: WireName, parts: ZoneParts) {
    this.origin = origin;
    this.#parts = parts;
  }

  get served(): Copy | undefined {
    return this.isExpired ? undefined : this.kept?.copy;
  }

  get expiresAt(): number | undefined {
    return this.kept && this.kept.checkedAt + millisecondsOf(this.kept.copy, "expire");
  }

  /** Reads the copy that an earlier run left. One that cannot be used is only a reason for a transfer. */
  async load(): Promise<void> {
    const { file, clock } = this.#parts;
    try {
      this.kept = await file?.read(clock);
    } catch (error) {
      log.warning("cannot use a zone's copy, so it is transferred again", {
        file: file?.path,
        reason: reasonOf(error),
      });
    }
    if (!this.kept) return;
    this.#saved = this.kept.copy;
    // A clock that was ahead must not give the copy more than one whole lifetime from now.
    this.kept.checkedAt = Math.min(this.kept.checkedAt, clock.date());
    this.isExpired = this.expiresAt! <= clock.date();
  }

  start(): void {
    this.#watchExpiry();
    this.refresh();
  }

  /** Those that sent NOTIFY are asked first (RFC 1996 §3.11). Calls during one refresh share the next (§4.4). */
  refresh(notifiers: readonly Peer[] = []): void {
    if (this.#closing.signal.aborted) return;
    this.#again = new Set([...this.#again ?? [], ...notifiers]);
    this.#refreshing ??= this.#refreshWhileWanted();
  }

  /** Resolves once the file is left alone. */
  async close(): Promise<void> {
    this.#closing.abort(new UserError("the zone is closed"));
    await this.#refreshing;
    this.#cancelRefresh();
    this.#cancelExpiry();
  }

  /** Never rejects. */
  async #refreshWhileWanted(): Promise<void> {
    this.#cancelRefresh();
    let isCurrent = false;
    do {
      const first = this.#again;
      this.#again = undefined;
      isCurrent = await this.#askPrimaries([...new Set([...first ?? [], ...this.primaries])]);
    } while (this.#again && !this.#closing.signal.aborted);
    this.#failures = isCurrent ? 0 : this.#failures + 1;
    this.#refreshing = undefined;
    this.#cancelRefresh = this.#parts.clock.after(this.#wait(), () => this.refresh());
  }

  #wait(): number {
    const copy = this.kept?.copy;
    const doubling = Math.min(FIRST_RETRY_MS * 2 ** (this.#failures - 1), LONGEST_RETRY_MS);
    if (!copy) return doubling;
    if (this.isExpired) return Math.min(doubling, millisecondsOf(copy, "retry"));
    const wait = millisecondsOf(copy, this.#failures > 0 ? "retry" : "refresh");
    // An SOA that would let the copy expire before it is asked for again is a mistake.
    return Math.min(wait, millisecondsOf(copy, "expire") / 2) * (1 - JITTER * Math.random());
  }

  /** Goes on past a primary that has our serial, since the next may be ahead. Tells whether any confirmed the copy. */
  async #askPrimaries(primaries: readonly Peer[]): Promise<boolean> {
    const { clock, withPrimary } = this.#parts;
    const faults = [];
    let isCurrent = false;
    for (const primary of primaries) {
      try {
        const received = await withPrimary(primary, this.#closing.signal, (client) => this.#fetch(client, primary));
        const now = clock.date();
        if (received) this.kept = { copy: received.copy, checkedAt: now, transferredAt: now };
        else this.kept!.checkedAt = now;
        isCurrent = true;
        this.fault = undefined;
        await this.#serve(primary, received);
        if (received || this.#again) break;
      } catch (error) {
        faults.push(`${printEndpoint(primary)}: ${reasonOf(error)}`);
      }
    }
    if (isCurrent || this.#closing.signal.aborted) return isCurrent;
    const fault = faults.join("; ");
    if (fault !== this.fault) log.warning("cannot refresh a zone", { zone: printName(this.origin), reason: fault });
    this.fault = fault;
    return false;
  }

  /** Gives nothing if the primary has our serial. */
  async #fetch(client: Pick<PrimaryClient, "serial" | "transfer">, primary: Peer): Promise<Received | undefined> {
    const base = this.kept?.copy;
    if (!base) return await client.transfer({});
    const [ours, theirs, { count }] = [serialOf(base.soa.rdata), await client.serial(), base];
    if (theirs === ours) return undefined;
    if (!isLater(theirs, ours)) {
      if (this.isExpired) return await client.transfer({ count });
      throw new UserError(`its serial ${theirs} is before our ${ours}: raise it there`);
    }
    try {
      return await client.transfer({ base, after: ours, count });
    } catch (error) {
      this.#closing.signal.throwIfAborted();
      const fields = { zone: printName(this.origin), primary: printEndpoint(primary), reason: reasonOf(error) };
      log[this.fault ? "debug" : "info"]("an IXFR failed, so the whole zone is asked for", fields);
      return await client.transfer({ after: ours, count });
    }
  }

  async #serve(primary: Peer, received: Received | undefined): Promise<void> {
    const wasExpired = this.isExpired;
    this.isExpired = false;
    this.#watchExpiry();
    if (received || wasExpired) await this.#parts.publish();
    if (received) {
      const { kind, copy: { soa, count: records } } = received;
      const [zone, serial] = [printName(this.origin), serialOf(soa.rdata)];
      log.info("received a zone", { zone, primary: printEndpoint(primary), kind, serial, records });
    }
    await this.#save(this.kept!);
  }

  /** What fails here is tried again at the next refresh. The older file meanwhile keeps its own time. */
  async #save(kept: KeptCopy): Promise<void> {
    const { file } = this.#parts;
    try {
      await (this.#saved === kept.copy ? file?.renew(kept.checkedAt) : file?.write(kept));
      this.#saved = kept.copy;
    } catch (error) {
      this.#saved = undefined;
      this.fault = `cannot write ${file?.path}: ${reasonOf(error)}`;
      log.warning("cannot keep a zone's copy for the next start", { file: file?.path, reason: reasonOf(error) });
    }
  }

  #watchExpiry(): void {
    const { clock, publish } = this.#parts;
    this.#cancelExpiry();
    if (!this.kept || this.isExpired) return;
    const left = this.expiresAt! - clock.date();
    if (left > 0) this.#cancelExpiry = clock.after(Math.min(left, EXPIRY_CHECK_MS), () => this.#watchExpiry());
    else {
      this.isExpired = true;
      log.error("a zone's copy has expired, so its names get SERVFAIL", {
        zone: printName(this.origin),
        reason: this.fault,
      });
      publish();
      this.refresh();
    }
  }
}

/** A timer has no floor, except that 0 is taken as the next value up. */
function millisecondsOf({ soa }: Copy, timer: keyof SoaTimers): number {
  return Math.max(timersOf(soa.rdata)[timer], 1) * 1000;
}
