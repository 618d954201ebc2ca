// Who a client is to us: which view it gets, and whether it is in `--clients`.
import { inAnyNetwork } from "../../config/values/network.ts";
import type { Settings } from "../../config/settings.ts";
import type { Address } from "../../wire/address.ts";
import type { Locate } from "./geography.ts";

/** Recent verdicts, so that a query costs the same however many networks and views there are. */
const MEMO_BITS = 13;
/** An entry is the address's four words, then its class plus one, which leaves 0 for an empty entry. */
const [CLASS, ENTRY_WORDS] = [4, 5];
const GOLDEN_RATIO = 0x9e3779b1;

/** The number of a client's view and whether it is trusted, packed so that finding them allocates nothing. */
export type ClientClass = number;

export function viewNumberOf(clientClass: ClientClass): number {
  return clientClass >> 1;
}

export function isTrusted(clientClass: ClientClass): boolean {
  return (clientClass & 1) === 1;
}

export class Clients {
  readonly #settings: Pick<Settings, "clients" | "views">;
  readonly #locate: Locate | undefined;
  readonly #memo = new Int32Array(ENTRY_WORDS << MEMO_BITS);

  constructor(settings: Pick<Settings, "clients" | "views">, locate?: Locate) {
    this.#settings = settings;
    this.#locate = locate;
  }

  classOf(address: Address): ClientClass {
    const memo = this.#memo;
    const mixed = Math.imul(address[0] ^ address[1] ^ address[2] ^ address[3], GOLDEN_RATIO);
    const at = (mixed >>> 32 - MEMO_BITS) * ENTRY_WORDS;
    const isKnown = memo[at + 3] === address[3] && memo[at + 2] === address[2] && memo[at + 1] === address[1] &&
      memo[at] === address[0] && memo[at + CLASS] !== 0;
    if (!isKnown) {
      memo[at + CLASS] = this.#judge(address) + 1;
      memo.set(address, at);
    }
    return memo[at + CLASS] - 1;
  }

  #judge(address: Address): ClientClass {
    const { views, clients } = this.#settings;
    const { country = "", continent = "" } = this.#locate?.(address) ?? {};
    const first = views.findIndex(({ networks, countries, continents }) =>
      inAnyNetwork(address, networks) || countries.includes(country) || continents.includes(continent)
    );
    return (first < 0 ? views.length - 1 : first) << 1 | (inAnyNetwork(address, clients) ? 1 : 0);
  }
}
