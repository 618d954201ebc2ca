// Shared secrets, in the form that `tsig-keygen` writes. No error quotes the file, since any word could be a secret.
import { UserError } from "../../base/fault.ts";
import { ValueError } from "../../wire/errors.ts";
import { parseBase64 } from "../../wire/fields/binary.ts";
import { foldName, sameName, type WireName } from "../../wire/name.ts";
import { parseName } from "../../wire/text/names.ts";

/** The bytes of each hash (RFC 8945 §6). */
export const HASH_SIZES = { sha1: 20, sha224: 28, sha256: 32, sha384: 48, sha512: 64 } as const;

/** Plain data, so that it can be posted to workers. */
export interface TsigKey {
  /** In lower case. */
  name: WireName;
  hash: keyof typeof HASH_SIZES;
  /** The shortest MAC that is accepted. Below the hash's size only for an algorithm such as `hmac-sha256-128`. */
  macSize: number;
  secret: Uint8Array;
}

/** RFC 8945 §5.2.2.1. */
export function leastMacSize(hash: TsigKey["hash"]): number {
  return Math.max(10, HASH_SIZES[hash] / 2);
}

export function keyNamed(keys: readonly TsigKey[], name: WireName | undefined): TsigKey | undefined {
  return name && keys.find((key) => sameName(key.name, name));
}

const TOKEN = /\s+|(?:#|\/\/).*|\/\*[^]*?\*\/|("[^"]*"|[{};]|[^\s{};"]+|")/gy;
const EXAMPLE = `key "NAME" { algorithm hmac-sha256; secret "BASE64"; };`;

class Tokens {
  line = 1;
  readonly #rest: { text: string; line: number }[] = [];

  constructor(text: string) {
    let line = 1;
    for (const [whole, token] of text.matchAll(TOKEN)) {
      if (token) this.#rest.push({ text: token, line });
      line += whole.split("\n").length - 1;
    }
    this.#rest.reverse();
  }

  get isAtEnd(): boolean {
    return this.#rest.length === 0;
  }

  accept(word: string): boolean {
    this.line = this.#rest.at(-1)?.line ?? this.line;
    return this.#rest.at(-1)?.text.toLowerCase() === word && this.#rest.pop() !== undefined;
  }

  expect(word: string): void {
    if (!this.accept(word)) throw new ValueError(`"${word}" is expected here: write each key as ${EXAMPLE}`);
  }

  value(what: string): string {
    const { text = ";", line = this.line } = this.#rest.pop() ?? {};
    this.line = line;
    if (/^[{};"]$/.test(text)) throw new ValueError(`${what} is expected here: write each key as ${EXAMPLE}`);
    return text.replace(/^"|"$/g, "");
  }
}

/** Throws a `UserError` that names the line. */
export function parseKeyFile(text: string, path: string): TsigKey[] {
  const tokens = new Tokens(text);
  const keys: TsigKey[] = [];
  try {
    while (!tokens.isAtEnd) keys.push(parseKey(tokens));
    if (keys.length === 0) throw new ValueError("the file holds no key: make one with tsig-keygen NAME");
    return keys;
  } catch (error) {
    throw error instanceof ValueError ? new UserError(`${path}:${tokens.line}: ${error.message}`) : error;
  }
}

function parseKey(tokens: Tokens): TsigKey {
  tokens.expect("key");
  const name = unquoted(parseName, tokens.value("the key's name"), "the key's name must be a domain name");
  let algorithm: Pick<TsigKey, "hash" | "macSize"> | undefined;
  let secret: Uint8Array | undefined;
  tokens.expect("{");
  while (!algorithm || !secret) {
    if (!algorithm && tokens.accept("algorithm")) algorithm = parseAlgorithm(tokens.value("an algorithm"));
    else {
      tokens.expect(secret ? "algorithm" : "secret");
      secret = unquoted(parseBase64, tokens.value("a secret").replace(/\s/g, ""), "the secret must be in base64");
      if (secret.length === 0) throw new ValueError("the secret is empty: make a key with tsig-keygen NAME");
    }
    tokens.expect(";");
  }
  tokens.expect("}");
  tokens.expect(";");
  return { name: foldName(name), ...algorithm, secret };
}

/** Parses with an error that does not repeat the text. The copy shares no buffer with other bytes. */
function unquoted(parse: (text: string) => Uint8Array, text: string, problem: string): Uint8Array {
  try {
    return parse(text).slice();
  } catch (error) {
    throw error instanceof ValueError ? new ValueError(problem) : error;
  }
}

function parseAlgorithm(text: string): Pick<TsigKey, "hash" | "macSize"> {
  const [, name, bits] = /^hmac-(sha\d+)(?:-(\d+))?\.?$/.exec(text.toLowerCase()) ?? [];
  const hashes = Object.keys(HASH_SIZES) as TsigKey["hash"][];
  const hash = hashes.find((each) => each === name);
  if (!hash) throw new ValueError(`the algorithm must be one of ${hashes.map((each) => `hmac-${each}`).join(", ")}`);
  const [least, most] = [leastMacSize(hash), HASH_SIZES[hash]];
  const macSize = bits ? Number(bits) / 8 : most;
  if (Number.isInteger(macSize) && macSize >= least && macSize <= most) return { hash, macSize };
  throw new ValueError(`hmac-${hash} can be truncated to whole bytes, from ${least * 8} to ${most * 8} bits`);
}
