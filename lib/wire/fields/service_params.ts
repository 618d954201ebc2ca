// The parameters of SVCB and HTTPS records (RFC 9460): `alpn=h2,h3 port=8443`.
import { getU16 } from "../bytes.ts";
import { MalformedError, shown, ValueError } from "../errors.ts";
import { quoteBytes, unescapeText } from "../text/escapes.ts";
import { parseIpv4, parseIpv6, printIp } from "../text/addresses.ts";
import { parseWhole } from "../text/numbers.ts";
import type { Words } from "../text/words.ts";
import { parseBase64 } from "./binary.ts";
import type { Field } from "./field.ts";

export interface ServiceParam {
  key: number;
  value: Uint8Array;
}

/** The text form of one key's value. Text here has one character for each byte, with zone escapes undone. */
interface ValueForm {
  parse(text: string): number[];
  /** Gives nothing for bytes that this form cannot express. */
  print(value: Uint8Array): string | undefined;
}

const toBytes = (text: string) => Array.from(text, (character) => character.charCodeAt(0));
const toText = (bytes: Uint8Array) => Array.from(bytes, (byte) => String.fromCharCode(byte)).join("");
const toPair = (value: number) => [value >> 8, value & 0xff];

function listOf(size: number, parse: (item: string) => Iterable<number>, print: typeof toText): ValueForm {
  return {
    parse: (text) => text.split(",").flatMap((item) => [...parse(item)]),
    print(value) {
      if (value.length === 0 || value.length % size !== 0) return undefined;
      return Array.from({ length: value.length / size }, (_, at) => print(value.subarray(at * size, (at + 1) * size)))
        .join(",");
    },
  };
}

const opaque: ValueForm = { parse: toBytes, print: toText };

const empty: ValueForm = {
  parse(text) {
    if (text !== "") throw new ValueError(`${shown(text)} follows a service parameter that takes no value`);
    return [];
  },
  print: (value) => value.length === 0 ? "" : undefined,
};

const port: ValueForm = {
  parse: (text) => toPair(parseWhole(text, 0xffff)),
  print: (value) => value.length === 2 ? String(getU16(value, 0)) : undefined,
};

const keyList: ValueForm = {
  parse: (text) => text.split(",").map(parseKey).sort((a, b) => a - b).flatMap(toPair),
  print(value) {
    const keys = keysIn(value);
    const isSorted = keys.every((key, index) => index === 0 || key > keys[index - 1]);
    return keys.length > 0 && value.length % 2 === 0 && isSorted ? keys.map(printKey).join(",") : undefined;
  },
};

/** Protocol names may hold commas, so the list has a second level of escapes (RFC 9460 §A.1). */
const protocols: ValueForm = {
  parse(text) {
    const items: string[] = text.match(/(?:[^,\\]|\\.)+/gs) ?? [""];
    const names = items.map((item) => toBytes(item.replace(/\\(.)/gs, "$1")));
    if (items.join(",") !== text || names.some((name) => name.length === 0 || name.length > 255)) {
      throw new ValueError(`${shown(text)} is not a list of protocols, such as h2,h3`);
    }
    return names.flatMap((name) => [name.length, ...name]);
  },
  print(value) {
    const names: string[] = [];
    for (let at = 0; at < value.length; at += value[at] + 1) {
      if (value[at] === 0 || at + value[at] >= value.length) return undefined;
      names.push(toText(value.subarray(at + 1, at + 1 + value[at])).replace(/[,\\]/g, "\\$&"));
    }
    return names.join(",") || undefined;
  },
};

/** Indexed by key. */
const KEYS: readonly (readonly [string, ValueForm])[] = [
  ["mandatory", keyList],
  ["alpn", protocols],
  ["no-default-alpn", empty],
  ["port", port],
  ["ipv4hint", listOf(4, parseIpv4, printIp)],
  ["ech", { parse: (text) => [...parseBase64(text)], print: (value) => value.toBase64() }],
  ["ipv6hint", listOf(16, parseIpv6, printIp)],
  ["dohpath", opaque], // RFC 9461
  ["ohttp", empty], // RFC 9540
];
const [MANDATORY, ALPN, NO_DEFAULT_ALPN] = [0, 1, 2];

function formOf(key: number): ValueForm {
  return KEYS[key]?.[1] ?? opaque;
}

function parseKey(text: string): number {
  const known = KEYS.findIndex(([name]) => name === text.toLowerCase());
  if (known >= 0) return known;
  if (/^key\d+$/i.test(text)) return parseWhole(text.slice("key".length), 0xffff);
  throw new ValueError(`${shown(text)} is not a service parameter: write a name such as alpn, or keyNNN`);
}

function printKey(key: number): string {
  return KEYS[key]?.[0] ?? `key${key}`;
}

function keysIn(value: Uint8Array): number[] {
  return Array.from({ length: value.length >> 1 }, (_, index) => getU16(value, index * 2));
}

function parseParam(words: Words): ServiceParam {
  const word = words.next("a parameter");
  const [name] = word.split("=", 1);
  const isQuoted = word === `${name}=` && words.peek().startsWith('"');
  const text = toText(unescapeText(isQuoted ? words.next("a value") : word.slice(name.length + 1)));
  const key = parseKey(name);
  return { key, value: Uint8Array.from((/^key\d/i.test(name) ? opaque : formOf(key)).parse(text)) };
}

function printParam({ key, value }: ServiceParam): string {
  const name = printKey(key);
  const bytes = Uint8Array.from(toBytes(formOf(key).print(value) ?? ""));
  return bytes.length === 0 ? name : `${name}=${quoteBytes(bytes).replace(/^"([\w.,:]+)"$/, "$1")}`;
}

/** Returns the parameters if each has a value of its kind, and those that need others have them (RFC 9460 §2.4.3). */
function consistent(params: ServiceParam[]): ServiceParam[] {
  const present = new Set(params.map(({ key }) => key));
  if (present.has(NO_DEFAULT_ALPN) && !present.has(ALPN)) throw new ValueError("no-default-alpn needs alpn");
  const mandatory = params.find(({ key }) => key === MANDATORY);
  const unmet = mandatory && keysIn(mandatory.value).find((key) => key === MANDATORY || !present.delete(key));
  if (unmet !== undefined) throw new ValueError(`mandatory lists ${printKey(unmet)}, which must then be given once`);
  const invalid = params.find(({ key, value }) => formOf(key).print(value) === undefined);
  if (invalid) throw new ValueError(`${shown(toText(invalid.value))} is not a value for ${printKey(invalid.key)}`);
  return params;
}

export const serviceParams: Field<ServiceParam[]> = {
  read(reader) {
    const params: ServiceParam[] = [];
    while (reader.remaining > 0) {
      const key = reader.u16();
      if (key <= (params.at(-1)?.key ?? -1)) throw new MalformedError("service parameters are out of order");
      params.push({ key, value: new Uint8Array(reader.bytes(reader.u16())) });
    }
    return params;
  },
  write(out, params) {
    params.toSorted((a, b) => a.key - b.key).forEach(({ key, value }, index, sorted) => {
      if (key === sorted[index - 1]?.key) throw new ValueError(`the service parameter ${printKey(key)} is given twice`);
      out.u16(key);
      out.u16(value.length);
      out.append(value);
    });
  },
  parse(words, out) {
    const params: ServiceParam[] = [];
    while (!words.done) params.push(parseParam(words));
    serviceParams.write(out, consistent(params));
  },
  print: (params) => consistent(params).map(printParam).join(" "),
};
