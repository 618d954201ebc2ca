// Checks signatures against DNSKEY records. Importing a key costs more than a check, so keys are kept.

import { RecentTable } from "../../base/recent_table.ts";
import { bytesAsKey } from "../../wire/bytes.ts";
import { algorithmOf, PUBLIC_KEY_AT } from "../keys.ts";
import { ALGORITHMS, toSpki } from "./algorithms.ts";
import { openLibcrypto } from "./libcrypto.ts";
import { nodeCrypto } from "./node_crypto.ts";
import type { CryptoProvider, PublicKey } from "./provider.ts";

const MAX_KEPT_KEYS = 2048;

let provider: CryptoProvider | undefined;

/** This thread's fastest library. The first call decides, and must come while the thread may still open one. */
export function cryptoProvider(): CryptoProvider {
  return provider ??= openLibcrypto() ?? nodeCrypto;
}

export class Verifier {
  readonly provider: CryptoProvider;
  /** By the record's data. */
  readonly #keys = new RecentTable<string, PublicKey>(MAX_KEPT_KEYS, (key) => key.free());

  constructor(provider: CryptoProvider = cryptoProvider()) {
    this.provider = provider;
  }

  verify(dnskey: Uint8Array, data: Uint8Array, signature: Uint8Array): boolean {
    const id = bytesAsKey(dnskey);
    let key = this.#keys.get(id);
    if (!key) {
      const algorithm = ALGORITHMS.get(algorithmOf(dnskey));
      const spki = algorithm && toSpki(algorithm, dnskey.subarray(PUBLIC_KEY_AT));
      key = spki && this.provider.importPublicKey(algorithm, spki);
      if (key) this.#keys.set(id, key);
    }
    return key?.verify(data, signature) ?? false;
  }

  close(): void {
    this.#keys.clear();
  }
}
