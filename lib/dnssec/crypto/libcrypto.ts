// The system's OpenSSL 3. Pointers are passed as numbers, so that it goes on working after `ffi` is revoked.

import { scratchCopy } from "../../wire/bytes.ts";
import { type Algorithm, ecdsaFromDer, ecdsaToDer } from "./algorithms.ts";
import { nodeCrypto } from "./node_crypto.ts";
import type { CryptoProvider, PrivateKey, PublicKey } from "./provider.ts";

const SYMBOLS = {
  d2i_PUBKEY: { parameters: ["usize", "buffer", "isize"], result: "usize" },
  d2i_AutoPrivateKey: { parameters: ["usize", "buffer", "isize"], result: "usize" },
  EVP_PKEY_free: { parameters: ["usize"], result: "void" },
  EVP_PKEY_CTX_new: { parameters: ["usize", "usize"], result: "usize" },
  EVP_PKEY_CTX_free: { parameters: ["usize"], result: "void" },
  EVP_PKEY_CTX_set_signature_md: { parameters: ["usize", "usize"], result: "i32" },
  EVP_PKEY_verify_init: { parameters: ["usize"], result: "i32" },
  EVP_PKEY_verify: { parameters: ["usize", "buffer", "usize", "buffer", "usize"], result: "i32" },
  EVP_PKEY_sign_init: { parameters: ["usize"], result: "i32" },
  EVP_PKEY_sign: { parameters: ["usize", "buffer", "buffer", "buffer", "usize"], result: "i32" },
  EVP_MD_fetch: { parameters: ["usize", "buffer", "usize"], result: "usize" },
  EVP_Digest: { parameters: ["buffer", "usize", "buffer", "buffer", "usize", "usize"], result: "i32" },
  EVP_MD_CTX_new: { parameters: [], result: "usize" },
  EVP_MD_CTX_free: { parameters: ["usize"], result: "void" },
  EVP_DigestVerifyInit: { parameters: ["usize", "usize", "usize", "usize", "usize"], result: "i32" },
  EVP_DigestVerify: { parameters: ["usize", "buffer", "usize", "buffer", "usize"], result: "i32" },
  ERR_clear_error: { parameters: [], result: "void" },
} as const;

/** Each names the version, since macOS ends a program that opens a plain `libcrypto.dylib`. */
const PATHS: Readonly<Record<string, string[]>> = {
  linux: ["libcrypto.so.3"],
  darwin: ["/opt/homebrew", "/usr/local"].map((prefix) => `${prefix}/opt/openssl@3/lib/libcrypto.3.dylib`),
};
const NULL = 0n;
/** Holds any key that is imported, and any digest. */
const [MAX_KEY_SIZE, MAX_DIGEST_SIZE] = [1024, 64];
const [P256_SIGNATURE_SIZE, P256_DER_SIZE] = [64, 72];

/** Gives nothing where there is no such library, or no permission to open one. */
export function openLibcrypto(): CryptoProvider | undefined {
  if (Deno.permissions.querySync({ name: "ffi" }).state !== "granted") return undefined;
  for (const path of PATHS[Deno.build.os] ?? []) {
    try {
      return new Libcrypto(Deno.dlopen(path, SYMBOLS).symbols);
    } catch {
      continue;
    }
  }
  return undefined;
}

type Calls = Deno.DynamicLibrary<typeof SYMBOLS>["symbols"];

class Libcrypto implements CryptoProvider {
  readonly name = "OpenSSL";
  readonly #call: Calls;
  /** Keys are read through a pointer to a pointer, so they lie where the address is known. */
  readonly #input = new Uint8Array(new ArrayBuffer(MAX_KEY_SIZE));
  readonly #inputAddress = Deno.UnsafePointer.value(Deno.UnsafePointer.of(this.#input));
  readonly #digest = new Uint8Array(new ArrayBuffer(MAX_DIGEST_SIZE));
  readonly #digestSize = new Uint32Array(new ArrayBuffer(4));
  readonly #hashes = new Map<string, bigint>();

  constructor(call: Calls) {
    this.#call = call;
  }

  importPublicKey(algorithm: Algorithm, spki: Uint8Array): PublicKey | undefined {
    const call = this.#call;
    const key = this.#decode(spki, call.d2i_PUBKEY);
    if (key && !algorithm.hash) {
      return {
        verify: (data, signature) => this.#verifyWhole(key, data, signature),
        free: () => call.EVP_PKEY_free(key),
      };
    }
    const hash = this.#hashNamed(algorithm.hash ?? "sha256");
    const context = key && this.#contextFor(key, call.EVP_PKEY_verify_init, hash);
    // Some systems forbid SHA-1 in signatures by policy, and the zones that use it would all be bogus.
    if (!context) return key ? nodeCrypto.importPublicKey(algorithm, spki) : undefined;
    return {
      verify: (data, signature) => {
        const isEcdsa = algorithm.family === "ecdsa";
        if (isEcdsa && signature.length !== algorithm.keySize) return false;
        const encoded = isEcdsa ? ecdsaToDer(signature) : signature;
        const size = this.#hash(data, hash);
        return this.#succeeded(call.EVP_PKEY_verify(context, unshared(encoded), lengthOf(encoded), this.#digest, size));
      },
      free: () => call.EVP_PKEY_CTX_free(context),
    };
  }

  importPrivateKey(pkcs8: Uint8Array): PrivateKey {
    const call = this.#call;
    const hash = this.#hashNamed("sha256");
    const key = this.#decode(pkcs8, call.d2i_AutoPrivateKey);
    const context = key && this.#contextFor(key, call.EVP_PKEY_sign_init, hash);
    if (!context) throw new Error("OpenSSL cannot read the private key");
    const [encoded, encodedSize] = [new Uint8Array(P256_DER_SIZE), new BigUint64Array(1)];
    return {
      sign: (data) => {
        encodedSize[0] = lengthOf(encoded);
        const result = call.EVP_PKEY_sign(context, encoded, encodedSize, this.#digest, this.#hash(data, hash));
        if (!this.#succeeded(result)) throw new Error("OpenSSL cannot sign with this key");
        return ecdsaFromDer(encoded, P256_SIGNATURE_SIZE);
      },
      free: () => call.EVP_PKEY_CTX_free(context),
    };
  }

  sha1(data: Uint8Array): Uint8Array {
    return scratchCopy(this.#digest, 0, Number(this.#hash(data, this.#hashNamed("sha1"))));
  }

  #decode(encoded: Uint8Array, decoder: Calls["d2i_PUBKEY"]): bigint {
    if (encoded.length > MAX_KEY_SIZE) return NULL;
    this.#input.set(encoded);
    const key = decoder(NULL, BigUint64Array.of(this.#inputAddress), lengthOf(encoded));
    this.#input.fill(0);
    this.#call.ERR_clear_error();
    return key;
  }

  /** A context is set up once and used for every signature. It takes over the key. */
  #contextFor(key: bigint, initialise: Calls["EVP_PKEY_verify_init"], hash: bigint): bigint {
    const call = this.#call;
    const context = call.EVP_PKEY_CTX_new(key, NULL);
    call.EVP_PKEY_free(key);
    const isReady = context && this.#succeeded(initialise(context)) &&
      this.#succeeded(call.EVP_PKEY_CTX_set_signature_md(context, hash));
    if (!isReady) call.EVP_PKEY_CTX_free(context);
    return isReady ? context : NULL;
  }

  #verifyWhole(key: bigint, data: Uint8Array, signature: Uint8Array): boolean {
    const call = this.#call;
    const context = call.EVP_MD_CTX_new();
    const isValid = context !== NULL && this.#succeeded(call.EVP_DigestVerifyInit(context, NULL, NULL, NULL, key)) &&
      this.#succeeded(
        call.EVP_DigestVerify(context, unshared(signature), lengthOf(signature), unshared(data), lengthOf(data)),
      );
    call.EVP_MD_CTX_free(context);
    return isValid;
  }

  /** Leaves the digest in its buffer, and returns its size. */
  #hash(data: Uint8Array, hash: bigint): bigint {
    const result = this.#call.EVP_Digest(unshared(data), lengthOf(data), this.#digest, this.#digestSize, hash, NULL);
    if (!this.#succeeded(result)) throw new Error("OpenSSL cannot make a digest");
    return BigInt(this.#digestSize[0]);
  }

  #hashNamed(name: string): bigint {
    const fetch = () => this.#call.EVP_MD_fetch(NULL, new TextEncoder().encode(`${name}\0`), NULL);
    return this.#hashes.getOrInsertComputed(name, fetch);
  }

  /** Each failure leaves errors in a queue of the thread's. */
  #succeeded(result: number): boolean {
    if (result !== 1) this.#call.ERR_clear_error();
    return result === 1;
  }
}

function lengthOf(bytes: Uint8Array): bigint {
  return BigInt(bytes.length);
}

function unshared(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  return bytes.buffer instanceof ArrayBuffer ? bytes as Uint8Array<ArrayBuffer> : new Uint8Array(bytes);
}
