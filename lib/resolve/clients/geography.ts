// Where an address is, by a MaxMind-format database. This is the only file that knows that library.
import { reasonOf, UserError } from "../../base/fault.ts";
import { log } from "../../observe/log.ts";
import { type Address, isIpv4, printAddress } from "../../wire/address.ts";

export type Locate = (address: Address) => { country?: string; continent?: string };

const MAX_DATABASE_SIZE = 1024 ** 3;
const MAX_REMEMBERED_PLACES = 10_000;

/** The fields of MaxMind's and DB-IP's databases, and the flat ones of IPinfo's and others. */
interface Place {
  country?: { iso_code?: string } | string;
  registered_country?: { iso_code?: string };
  continent?: { code?: string } | string;
  country_code?: string;
  continent_code?: string;
}

/** Reads the file into memory that all workers share. Throws a `UserError` unless it is a whole database. */
export async function readGeography(path: string): Promise<SharedArrayBuffer> {
  try {
    using file = Deno.openSync(path);
    const { size } = file.statSync();
    if (size > MAX_DATABASE_SIZE) throw new Error("it is over 1 GiB");
    const bytes = new Uint8Array(new SharedArrayBuffer(size));
    for (let at = 0; at < size;) at += file.readSync(bytes.subarray(at)) ?? size;
    await openGeography(bytes.buffer);
    return bytes.buffer;
  } catch (error) {
    throw new UserError(`${path}: cannot be read as a MaxMind-format database (.mmdb): ${reasonOf(error)}`);
  }
}

export async function openGeography(memory: SharedArrayBuffer): Promise<Locate> {
  // In a bundle, a CommonJS package that is loaded lazily has only its default export.
  const [{ default: { Reader } }, { Buffer }] = await Promise.all([import("mmdb-lib"), import("node:buffer")]);
  // Decoding a place is the slow part, and a few hundred of them cover most clients.
  const decoded = new Map<string | number, unknown>();
  const cache = {
    get: (key: string | number) => decoded.get(key),
    set(key: string | number, value: unknown) {
      if (decoded.size >= MAX_REMEMBERED_PLACES) decoded.clear();
      decoded.set(key, value);
    },
  };
  const reader = new Reader(Buffer.from(memory), { cache });
  return (address) => {
    // A database of IPv4 alone would take the first bits of an IPv6 address for one of its own.
    if (reader.metadata.ipVersion === 4 && !isIpv4(address)) return {};
    try {
      return codesOf(reader.get(printAddress(address)) as Place | null ?? {});
    } catch (error) {
      log.warning("the geography database is damaged", { reason: reasonOf(error) });
      return {};
    }
  };
}

function codesOf({ country, continent, ...place }: Place): ReturnType<Locate> {
  return {
    country: place.country_code ??
      (typeof country === "string" ? country : (country ?? place.registered_country)?.iso_code),
    continent: place.continent_code ?? (typeof continent === "string" ? continent : continent?.code),
  };
}
