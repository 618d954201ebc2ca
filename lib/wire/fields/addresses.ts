import { MalformedError, shown, ValueError } from "../errors.ts";
import { parseIpv4Into, parseIpv6, printIp } from "../text/addresses.ts";
import type { Writer } from "../writer.ts";
import { hex, parseHex } from "./binary.ts";
import type { Field } from "./field.ts";

/** A field of fixed size whose value is its own text. */
function address(
  what: string,
  size: number,
  codec: { write(out: Writer, text: string): void; print(bytes: Uint8Array): string },
): Field<string> {
  return {
    size,
    read: (reader) => codec.print(reader.bytes(size)),
    write: codec.write,
    parse: (words, out) => codec.write(out, words.next(what)),
    print: (text) => text,
  };
}

export const ipv4 = address("an IPv4 address", 4, {
  write(out, text) {
    const at = out.reserve(4);
    parseIpv4Into(text, out.bytes, at);
  },
  print: printIp,
});

export const ipv6 = address("an IPv6 address", 16, {
  write: (out, text) => out.append(parseIpv6(text)),
  print: printIp,
});

/** A hardware address of `size` bytes: hex pairs with hyphens between them (RFC 7043). */
export function eui(size: number): Field<string> {
  const shape = new RegExp(`^[0-9a-f]{1,2}(-[0-9a-f]{1,2}){${size - 1}}$`, "i");
  return address("a hardware address", size, {
    write(out, text) {
      if (!shape.test(text)) throw new ValueError(`${shown(text)} is not ${size} hex pairs with hyphens between them`);
      for (const pair of text.split("-")) out.u8(parseInt(pair, 16));
    },
    print: (bytes) => bytes.toHex().replace(/..\B/g, "$&-"),
  });
}

/** Half of an IPv6 address, with no `::` (RFC 6742 §2.1.2). */
export const halfIpv6 = address("four groups of hex digits", 8, {
  write(out, text) {
    if (!/^[0-9a-f]{1,4}(:[0-9a-f]{1,4}){3}$/i.test(text)) {
      throw new ValueError(`${shown(text)} is not four groups of hex digits, such as 2001:db8:0:1`);
    }
    for (const group of text.split(":")) out.u16(parseInt(group, 16));
  },
  print: (bytes) => bytes.toHex().replace(/....\B/g, "$&:"),
});

/** An OSI address: `0x` and hex, with dots anywhere (RFC 1706 §7). */
export const nsap: Field<Uint8Array> = {
  ...hex,
  parse(words, out) {
    const text = words.next("an NSAP address");
    if (!/^0x\.*[^.]/i.test(text)) throw new ValueError(`${shown(text)} is not an NSAP address: write 0x and hex`);
    out.append(parseHex(text.slice("0x".length).replaceAll(".", "")));
  },
  print: (bytes) => `0x${hex.print(bytes)}`,
};

const [ATM_END_SYSTEM, ATM_E164] = [0, 1];

/** An ATM address after a byte for its format: hex, or `+` and a telephone number. Dots mean nothing. */
export const atm: Field<string> = {
  read(reader) {
    const format = reader.u8();
    const bytes = reader.bytes();
    const text = format === ATM_E164 ? `+${new TextDecoder("latin1").decode(bytes)}` : bytes.toHex();
    if (format > ATM_E164 || !/^(\+\d+|\w+)$/.test(text)) throw new MalformedError("an ATM address is not valid");
    return text;
  },
  write(out, dotted) {
    const text = dotted.replaceAll(".", "");
    if (text === "") throw new ValueError("an ATM address cannot be empty");
    const isNumber = /^\+\d+$/.test(text);
    out.u8(isNumber ? ATM_E164 : ATM_END_SYSTEM);
    out.append(isNumber ? new TextEncoder().encode(text.slice(1)) : parseHex(text));
  },
  parse: (words, out) => atm.write(out, words.next("an ATM address")),
  print: (text) => text,
};
