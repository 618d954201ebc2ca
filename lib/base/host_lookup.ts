// How dnsd's own connections, such as that to the database, find a host. The server provides it.
import type { LookupFunction } from "node:net";

/** Never gives an empty list: it rejects with the reason. Where there is no lookup, the system's resolver is used. */
export type HostLookup = (host: string) => Promise<string[]>;

/** For the options of `node:net`, `node:tls` and `node:http`, which then still check certificates against the name. */
export function lookupOption(addressesOf: HostLookup | undefined): { lookup?: LookupFunction } {
  if (!addressesOf) return {};
  return {
    lookup(host, { all }, done) {
      addressesOf(host).then((addresses) => {
        const found = addresses.map((address) => ({ address, family: address.includes(":") ? 6 : 4 }));
        if (all) done(null, found);
        else done(null, found[0].address, found[0].family);
      }, (error) => done(error, []));
    },
  };
}
