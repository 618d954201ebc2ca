// The records of a transfer as they come. The SOA records among them tell which form it has, and where it ends:
//
//   whole zone (RFC 5936 §2.2)    new SOA, records, new SOA
//   differences (RFC 1995 §4)     new SOA, then for each step: old SOA, deletions, next SOA, additions; new SOA

import type { Clock } from "../../base/clock.ts";
import { WireError } from "../../wire/errors.ts";
import { sameName, type WireName } from "../../wire/name.ts";
import type { WireRecord } from "../../wire/records/record.ts";
import { isLater, serialOf } from "../../wire/records/soa.ts";
import { Type } from "../../wire/records/types.ts";
import { printName } from "../../wire/text/names.ts";
import { forEachAnswer, keptRecord } from "../messages/reader.ts";
import { type Copy, CopyBuilder } from "./copy.ts";
import { Differences } from "./differences.ts";

type Step = (record: WireRecord) => void;

export interface Expected {
  origin: WireName;
  /** The copy whose SOA went with an IXFR. */
  base?: Copy;
  /** A serial that the new one must be later than. */
  after?: number;
  /** A guess at the number of records. */
  count?: number;
}

/** Every method throws a `WireError` for a transfer that is not valid. */
export class IncomingTransfer {
  readonly #expected: Expected;
  #step: Step = (record) => this.#first(record);
  #result: ((clock: Clock) => Copy | Promise<Copy>) | undefined;
  kind: "AXFR" | "IXFR" = "AXFR";

  constructor(expected: Expected) {
    this.#expected = expected;
  }

  /** Takes each message in its turn, and tells whether it was the last. */
  take(message: Uint8Array): boolean {
    forEachAnswer(message, this.#visit);
    return this.#result !== undefined;
  }

  async finish(clock: Clock): Promise<Copy> {
    if (!this.#result) throw new WireError("the transfer ends before its last record");
    return await this.#result(clock);
  }

  readonly #visit: Step = (record) => {
    if (this.#result) throw new WireError("records follow the closing SOA");
    if (record.type === Type.SOA && !sameName(record.name, this.#expected.origin)) {
      throw new WireError(`there is an SOA for ${printName(record.name)}, which is not the zone`);
    }
    this.#step(record);
  };

  #first(record: WireRecord): void {
    if (record.type !== Type.SOA) throw new WireError("the transfer does not begin with an SOA");
    const { after, base } = this.#expected;
    const soa = keptRecord(record);
    if (after !== undefined && !isLater(serialOf(soa.rdata), after)) {
      throw new WireError(`the transfer has serial ${serialOf(soa.rdata)}, which is no later than our ${after}`);
    }
    this.#step = (second) => {
      this.#step = base && second.type === Type.SOA ? this.#differences(soa, base) : this.#wholeZone(soa);
      this.#step(second);
    };
  }

  #wholeZone(soa: WireRecord): Step {
    const builder = new CopyBuilder(soa, this.#expected.count);
    return (record) => {
      if (record.type !== Type.SOA) return builder.add(record);
      if (serialOf(record.rdata) !== serialOf(soa.rdata)) throw new WireError("the serial changed during the transfer");
      this.#result = () => builder.finish();
    };
  }

  #differences(soa: WireRecord, base: Copy): Step {
    const differences = new Differences(base);
    let reached = serialOf(base.soa.rdata);
    let isAdding = true;
    this.kind = "IXFR";
    return (record) => {
      if (record.type !== Type.SOA) return differences[isAdding ? "add" : "remove"](keptRecord(record));
      const serial = serialOf(record.rdata);
      if (!isAdding) reached = serial;
      else if (serial !== reached) throw new WireError(`a step starts from serial ${serial}, and not from ${reached}`);
      else if (serial === serialOf(soa.rdata)) this.#result = (clock) => differences.apply(soa, clock);
      isAdding = !isAdding;
    };
  }
}
