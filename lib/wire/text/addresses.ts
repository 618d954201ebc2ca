// IP addresses between text and bytes.
import { getU16, setU16 } from "../bytes.ts";
import { shown, ValueError } from "../errors.ts";

/** Writes the four bytes of a dotted quad at `at`. Leading zeros are refused: other programs read them as octal. */
export function parseIpv4Into(text: string, out: Uint8Array, at: number): void {
  let parts = 0;
  let value = -1;
  for (let index = 0; index <= text.length; index++) {
    const digit = text.charCodeAt(index) - 0x30;
    if (digit >= 0 && digit <= 9) {
      if (value === 0) throw notIpv4(text, "a part cannot have a leading zero");
      value = Math.max(value, 0) * 10 + digit;
      if (value > 255) throw notIpv4(text, "each part must be 0 to 255");
    } else if (value >= 0 && (parts < 3 ? text[index] === "." : index === text.length)) {
      out[at + parts++] = value;
      value = -1;
    } else throw notIpv4(text, "write four numbers with dots between them");
  }
}

function notIpv4(text: string, remedy: string): ValueError {
  return new ValueError(`${shown(text)} is not an IPv4 address: ${remedy}`);
}

export function parseIpv4(text: string): Uint8Array {
  const address = new Uint8Array(4);
  parseIpv4Into(text, address, 0);
  return address;
}

/** RFC 4291 §2.2: groups of hex digits, one `::` at most, and perhaps a dotted quad at the end. */
export function parseIpv6(text: string): Uint8Array {
  const hex = text.replace(/(?<=:)\d+\.[\d.]*$/, (quad) => {
    const bytes = parseIpv4(quad);
    return `${getU16(bytes, 0).toString(16)}:${getU16(bytes, 2).toString(16)}`;
  });
  const halves = hex.split("::").map((half) => half === "" ? [] : half.split(":"));
  const [head, tail = []] = halves;
  const count = head.length + tail.length;
  const isComplete = halves.length === 1 ? count === 8 : halves.length === 2 && count < 8;
  if (!isComplete || !head.every(isGroup) || !tail.every(isGroup)) {
    throw new ValueError(`${shown(text)} is not an IPv6 address: write one such as 2001:db8::1`);
  }
  const address = new Uint8Array(16);
  head.forEach((group, index) => setU16(address, index * 2, parseInt(group, 16)));
  tail.forEach((group, index) => setU16(address, (8 - tail.length + index) * 2, parseInt(group, 16)));
  return address;
}

function isGroup(text: string): boolean {
  return /^[0-9a-f]{1,4}$/i.test(text);
}

/** Four bytes or sixteen, as the text is IPv4 or IPv6. */
export function parseIp(text: string): Uint8Array {
  return text.includes(":") ? parseIpv6(text) : parseIpv4(text);
}

/** Four bytes as a dotted quad, or sixteen in the canonical form of RFC 5952. */
export function printIp(address: Uint8Array): string {
  if (address.length === 4) return address.join(".");
  const groups = Array.from({ length: 8 }, (_, index) => getU16(address, index * 2).toString(16)).join(":");
  if (groups.startsWith("0:0:0:0:0:ffff:")) return `::ffff:${printIp(address.subarray(12))}`;
  let longest: RegExpExecArray | undefined;
  for (const run of groups.matchAll(/\b0(:0)+\b/g)) if (run[0].length > (longest?.[0].length ?? 0)) longest = run;
  if (!longest) return groups;
  const head = groups.slice(0, Math.max(longest.index - 1, 0));
  return `${head}::${groups.slice(longest.index + longest[0].length + 1)}`;
}
