// Fields that say through which host to reach another, where one part decides the form of a later one.
import { MalformedError, shown, ValueError } from "../errors.ts";
import { parseWhole } from "../text/numbers.ts";
import type { Reader } from "../reader.ts";
import type { Words } from "../text/words.ts";
import type { Writer } from "../writer.ts";
import { ipv4, ipv6 } from "./addresses.ts";
import { base64, hex, parseBase64, parseHex } from "./binary.ts";
import type { Field } from "./field.ts";
import { parseInnerName, plainName, readInnerName } from "./names.ts";

export interface Gateway {
  /** 0 for none, where `host` is ".", 1 for IPv4, 2 for IPv6 and 3 for a name. */
  kind: number;
  host: string;
}

const [NO_HOST, NAMED_HOST] = [0, 3];

function readHost(reader: Reader, kind: number): string {
  if (kind > NAMED_HOST) throw new MalformedError(`${kind} is not a kind of gateway`);
  return [() => ".", ipv4.read, ipv6.read, readInnerName][kind](reader);
}

function writeHost(out: Writer, { kind, host }: Gateway): void {
  if (kind > NAMED_HOST) throw new ValueError(`${kind} is not a kind of gateway: write 0 to 3`);
  if (kind !== NO_HOST) [ipv4, ipv6, plainName][kind - 1].write(out, host);
  else if (host !== ".") throw new ValueError(`a gateway of kind 0 is written ".", not ${shown(host)}`);
}

function parseHost(words: Words, kind: number): string {
  if (kind === NO_HOST && words.done) return ".";
  return kind === NAMED_HOST ? parseInnerName(words) : words.next("a gateway");
}

const parseNumber = (words: Words, most: number) => parseWhole(words.next("a number"), most);

/** RFC 4025 §2.1. The key's algorithm lies between the gateway's kind and the gateway. */
export const ipsecGateway: Field<Gateway & { algorithm: number }> = {
  read(reader) {
    const kind = reader.u8();
    return { kind, algorithm: reader.u8(), host: readHost(reader, kind) };
  },
  write(out, gateway) {
    out.u8(gateway.kind);
    out.u8(gateway.algorithm);
    writeHost(out, gateway);
  },
  parse(words, out) {
    const kind = parseNumber(words, NAMED_HOST);
    ipsecGateway.write(out, { kind, algorithm: parseNumber(words, 0xff), host: parseHost(words, kind) });
  },
  print: ({ kind, algorithm, host }) => `${kind} ${algorithm} ${host}`,
};

const DISCOVERY_OPTIONAL = 0x80;

/** RFC 8777 §4.2. */
export const multicastRelay: Field<Gateway & { discoveryOptional: boolean }> = {
  read(reader) {
    const byte = reader.u8();
    const kind = byte & ~DISCOVERY_OPTIONAL;
    return { discoveryOptional: byte !== kind, kind, host: readHost(reader, kind) };
  },
  write(out, relay) {
    out.u8(relay.kind + (relay.discoveryOptional ? DISCOVERY_OPTIONAL : 0));
    writeHost(out, relay);
  },
  parse(words, out) {
    const discoveryOptional = parseNumber(words, 1) === 1;
    const kind = parseNumber(words, NAMED_HOST);
    multicastRelay.write(out, { discoveryOptional, kind, host: parseHost(words, kind) });
  },
  print: ({ discoveryOptional, kind, host }) => `${Number(discoveryOptional)} ${kind} ${host}`,
};

export interface HostIdentity {
  algorithm: number;
  tag: Uint8Array;
  key: Uint8Array;
  rendezvousServers: string[];
}

/** RFC 8005 §5. Both lengths come first, and text has neither. */
export const hostIdentity: Field<HostIdentity> = {
  read(reader) {
    const [tagSize, algorithm, keySize] = [reader.u8(), reader.u8(), reader.u16()];
    const [tag, key] = [tagSize, keySize].map((size) => new Uint8Array(reader.bytes(size)));
    const rendezvousServers: string[] = [];
    while (reader.remaining > 0) rendezvousServers.push(readInnerName(reader));
    return { algorithm, tag, key, rendezvousServers };
  },
  write(out, { algorithm, tag, key, rendezvousServers }) {
    out.u8(tag.length);
    out.u8(algorithm);
    out.u16(key.length);
    out.append(tag);
    out.append(key);
    for (const server of rendezvousServers) plainName.write(out, server);
  },
  parse(words, out) {
    const algorithm = parseNumber(words, 0xff);
    const tag = parseHex(words.next("a host identity tag"));
    const key = parseBase64(words.next("a key"));
    const rendezvousServers: string[] = [];
    while (!words.done) rendezvousServers.push(parseInnerName(words));
    hostIdentity.write(out, { algorithm, tag, key, rendezvousServers });
  },
  print: ({ algorithm, tag, key, rendezvousServers }) =>
    [algorithm, hex.print(tag), base64.print(key), ...rendezvousServers].join(" "),
};
