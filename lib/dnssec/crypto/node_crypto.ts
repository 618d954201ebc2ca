// The runtime's own cryptography, which is everywhere. Its P-256 is eleven times slower than OpenSSL's.
import { Buffer } from "node:buffer";
import { createHash, createPrivateKey, createPublicKey, sign, verify } from "node:crypto";
import type { CryptoProvider } from "./provider.ts";

const dsaEncoding = "ieee-p1363";

export const nodeCrypto: CryptoProvider = {
  name: "node:crypto",

  importPublicKey({ hash }, spki) {
    const key = unlessRefused(() => createPublicKey({ key: Buffer.from(spki), format: "der", type: "spki" }));
    return key && {
      verify: (data, signature) => unlessRefused(() => verify(hash, data, { key, dsaEncoding }, signature)) === true,
      free() {},
    };
  },

  importPrivateKey(pkcs8) {
    const key = createPrivateKey({ key: Buffer.from(pkcs8), format: "der", type: "pkcs8" });
    return { sign: (data) => new Uint8Array(sign("sha256", data, { key, dsaEncoding })), free() {} };
  },

  sha1: (data) => createHash("sha1").update(data).digest(),
};

/** The library throws for a point that is off its curve, or a number out of range. */
function unlessRefused<Value>(work: () => Value): Value | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
