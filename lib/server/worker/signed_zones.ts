// A worker's part in `--sign`. Its signer outlasts reloads, and so do the signatures that it keeps.
import type { Clock } from "../../base/clock.ts";
import { nodeCrypto } from "../../dnssec/crypto/node_crypto.ts";
import { cryptoProvider } from "../../dnssec/crypto/verifier.ts";
import { Signer } from "../../dnssec/signing/signer.ts";
import type { ZoneKeys } from "../../dnssec/signing/zone_keys.ts";
import { SignedZones } from "../../local/signed/online_dnssec.ts";
import { log } from "../../observe/log.ts";

export function signZones(keys: readonly ZoneKeys[], clock: Clock, before: SignedZones | undefined): SignedZones {
  if (!before && cryptoProvider() === nodeCrypto) {
    log.warning("signing is slow without OpenSSL 3: install its library, and leave out --allow-net, which forbids it");
  }
  return new SignedZones(keys, before?.signer ?? new Signer(cryptoProvider(), clock));
}
