// A worker's part in `--sign`. Its signer outlasts reloads, and so do the signatures that it keeps.
import type { Clock } from "../../base/clock.ts";
import { cryptoProvider } from "../../dnssec/crypto/verifier.ts";
import { Signer } from "../../dnssec/signing/signer.ts";
import type { ZoneKeys } from "../../dnssec/signing/zone_keys.ts";
import { SignedZones } from "../../local/signed/online_dnssec.ts";

export function signZones(keys: readonly ZoneKeys[], clock: Clock, before: SignedZones | undefined): SignedZones {
  return new SignedZones(keys, before?.signer ?? new Signer(cryptoProvider(), clock));
}
