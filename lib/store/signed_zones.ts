// The public keys with which the servers of a database sign each zone, so that none of them starts with another.
import type { WireName } from "../wire/name.ts";
import type { Connection, Driver } from "./driver.ts";
import type { Channel } from "./following/channel.ts";
import { keyOf } from "./name_keys.ts";

/** The schema that has the table. */
const SINCE_VERSION = 2;

export class SignedZoneTable {
  readonly #driver: Driver;
  readonly #reads: Channel;
  readonly #writes: Channel;

  constructor(driver: Driver, { reads, writes }: { reads: Channel; writes: Channel }) {
    this.#driver = driver;
    this.#reads = reads;
    this.#writes = writes;
  }

  async has(origin: WireName): Promise<boolean> {
    if (this.#driver.version < SINCE_VERSION) return false;
    return await this.#reads.use((connection) => keysOf(connection, origin)) !== undefined;
  }

  /** Notes the data of a zone's DNSKEY records. Gives false, and changes nothing, if it has only other keys. */
  async claim(origin: WireName, dnskeys: readonly Uint8Array[]): Promise<boolean> {
    if (this.#driver.version < SINCE_VERSION) return true;
    const ours = dnskeys.map((dnskey) => dnskey.toBase64());
    const isForeign = (known?: string[]) => known?.every((key) => !ours.includes(key)) ?? false;
    // A server that may only read still learns that its key is the wrong one.
    const known = await this.#reads.use((connection) => keysOf(connection, origin));
    if (isForeign(known) || String(known) === String(ours)) return !isForeign(known);
    return this.#writes.transaction("write", async (connection) => {
      if (isForeign(await keysOf(connection, origin))) return false;
      await connection.query(
        "INSERT INTO dnsd_signed_zones VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET dnskeys = excluded.dnskeys",
        [keyOf(origin), ours.join(" ")],
      );
      return true;
    });
  }
}

async function keysOf(connection: Connection, origin: WireName): Promise<string[] | undefined> {
  const sql = "SELECT dnskeys FROM dnsd_signed_zones WHERE name = ?";
  return (await connection.query<{ dnskeys: string }>(sql, [keyOf(origin)])).at(0)?.dnskeys.split(" ");
}
