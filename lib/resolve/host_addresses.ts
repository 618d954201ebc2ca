// The addresses of a host that dnsd downloads from. They come by the usual stages, in a view without blocking: a list
// may well name its own host, and would then never be updated again.
import { Blocklists } from "../blocking/blocklists.ts";
import { contentsOf } from "../cache/contents.ts";
import { stableId } from "../cache/hash.ts";
import { Variant } from "../cache/key.ts";
import { isWildcardHost } from "../config/values/network.ts";
import { parseAddress } from "../wire/address.ts";
import { Class, nameOfCode, Rcode } from "../wire/codes.ts";
import { foldName } from "../wire/name.ts";
import { Type } from "../wire/records/types.ts";
import { printIp } from "../wire/text/addresses.ts";
import { parseName } from "../wire/text/names.ts";
import type { Query, View } from "./query.ts";
import type { Context } from "./stage.ts";

/** Gives these lookups entries of their own in the cache, which no client can be answered from. */
const VIEW_ID = stableId("\0downloads");

export function isForDownload(query: Query): boolean {
  return query.view.id === VIEW_ID;
}

/** Never empty: rejects with the reason where there are none. */
export async function resolveHost(host: string, view: View, context: Context): Promise<string[]> {
  const query = {
    name: foldName(parseName(host)),
    class: Class.IN,
    variant: Variant.RECURSION_DESIRED | Variant.TRUSTED_CLIENT | Variant.ALLOWED,
    view: { ...view, id: VIEW_ID, lists: new Blocklists([]), rebindProtection: undefined, pause: undefined },
    client: parseAddress("127.0.0.1"),
    trace: undefined,
    aliases: [],
  };
  const families = await Promise.all([Type.A, Type.AAAA].map(async (type) => {
    const { answers, rcode } = contentsOf(await context.resolve({ ...query, type }));
    return { rcode, addresses: answers.filter((each) => each.type === type).map(({ rdata }) => printIp(rdata)) };
  }));
  const found = families.flatMap(({ addresses }) => addresses);
  // 0.0.0.0 is how an upstream blocks, and would lead to this machine.
  const usable = found.filter((address) => !isWildcardHost(address));
  if (usable.length > 0) return usable;
  const answer = found[0] ?? nameOfCode(Rcode, families[0].rcode, "RCODE");
  throw new Error(`${host} has no address (${answer}): dnsd explain ${host} shows why`);
}
