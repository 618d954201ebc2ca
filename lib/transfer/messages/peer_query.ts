// A request to a primary or a secondary, and the checks that every reply to it must pass.

import { type Clock, unixSeconds } from "../../base/clock.ts";
import { randomU16 } from "../../base/random.ts";
import { TsigClient } from "../../dnssec/tsig/exchange.ts";
import type { TsigKey } from "../../dnssec/tsig/keys.ts";
import { findTsig } from "../../dnssec/tsig/record.ts";
import { MessageBuilder } from "../../wire/builder.ts";
import { Flag, nameOfCode, Opcode, Rcode } from "../../wire/codes.ts";
import { WireError } from "../../wire/errors.ts";
import { MessageView } from "../../wire/message_view.ts";
import type { WireName } from "../../wire/name.ts";
import type { WireRecord } from "../../wire/records/record.ts";

export interface Asked {
  zone: WireName;
  type: number;
  opcode?: number;
  /** For IXFR: the SOA of the version that we have. */
  soa?: WireRecord;
}

export class PeerQuery {
  readonly bytes: Uint8Array;
  readonly #zone: WireName;
  readonly #clock: Clock;
  readonly #tsig: TsigClient | undefined;

  constructor({ zone, type, opcode = Opcode.QUERY, soa }: Asked, key: TsigKey | undefined, clock: Clock) {
    const builder = new MessageBuilder().question({ name: zone, type });
    Object.assign(builder.header, { id: randomU16(), opcode, flags: opcode === Opcode.NOTIFY ? Flag.AA : 0 });
    const bare = (soa ? builder.authority(soa) : builder).finish();
    this.#zone = zone;
    this.#clock = clock;
    this.#tsig = key && new TsigClient(key, bare, unixSeconds(clock));
    this.bytes = this.#tsig?.request ?? bare;
  }

  /** Takes each reply in its turn, and gives its rcode. Throws a `WireError` for one that cannot be trusted. */
  check(reply: Uint8Array): number {
    const view = new MessageView(reply);
    const { id, opcode, flags, rcode } = view.header;
    const asked = new MessageView(this.bytes).header;
    // The later messages of a transfer may leave the question out (RFC 5936 §2.2.1).
    const isOurs = id === asked.id && opcode === asked.opcode && flags & Flag.QR &&
      view.questions().every(({ name }) => name.equals(this.#zone));
    if (!isOurs) throw new WireError("the reply is to another request");
    if (this.#tsig && rcode !== Rcode.NOERROR && !findTsig(reply)) {
      throw new WireError(`it answers ${nameOfCode(Rcode, rcode)}, without a signature: give it the key`);
    }
    this.#tsig?.check(reply, unixSeconds(this.#clock));
    return rcode;
  }

  /** Comes after the last reply, which must be a signed one (RFC 8945 §5.3.1). */
  finish(): void {
    if (this.#tsig?.isCovered === false) throw new WireError("the last message is not signed");
  }
}
