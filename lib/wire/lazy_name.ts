import { ValueError } from "./errors.ts";
import { countLabels, expandName, isWireName, isWithinAt, sameNameAt, type WireName } from "./name.ts";
import { printName } from "./text/names.ts";

/** A valid name, left where it lies in a message. Comparing it follows compression and allocates nothing. */
export class LazyName {
  readonly #bytes: Uint8Array;
  readonly #at: number;

  /** Made by `Reader.name`, which validates the name first. */
  constructor(bytes: Uint8Array, at: number) {
    this.#bytes = bytes;
    this.#at = at;
  }

  get labelCount(): number {
    return countLabels(this.#bytes, this.#at);
  }

  /** Equal but for letter case (RFC 4343). */
  equals(other: LazyName | WireName): boolean {
    return other instanceof LazyName
      ? sameNameAt(this.#bytes, this.#at, other.#bytes, other.#at)
      : sameNameAt(this.#bytes, this.#at, checked(other), 0);
  }

  /** Whether this name is `domain` or lies below it. */
  isWithin(domain: LazyName | WireName): boolean {
    return domain instanceof LazyName
      ? isWithinAt(this.#bytes, this.#at, domain.#bytes, domain.#at)
      : isWithinAt(this.#bytes, this.#at, checked(domain), 0);
  }

  /** A copy without compression. */
  toWire(): WireName {
    return expandName(this.#bytes, this.#at);
  }

  toString(): string {
    return printName(this.#bytes, this.#at);
  }
}

function checked(name: WireName): WireName {
  if (isWireName(name)) return name;
  throw new ValueError("a name to compare with must be in wire form: make it with parseName");
}
