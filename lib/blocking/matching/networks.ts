// A list's networks, in the table that holds names: each is one label, of its prefix length and its address.
import { type Network, prefixLengthOf } from "../../config/values/network.ts";
import { type Address, isIpv4 } from "../../wire/address.ts";
import { getU32, setU32 } from "../../wire/bytes.ts";
import { printNetwork } from "../formats/networks.ts";
import type { BlockRule, ListedRule } from "../formats/rules.ts";
import { RuleTable, RuleTableWriter, type SharedRuleTable, Side } from "./rule_table.ts";
import type { Search } from "./search.ts";

export interface SharedNetworks {
  table: SharedRuleTable;
  /** The prefix lengths in use, in bits of 128, the longest first. */
  lengths: number[];
}

const [LENGTH_AT, ADDRESS_AT, LABEL_SIZE] = [1, 2, 17];
const key = Uint8Array.of(LABEL_SIZE, ...new Uint8Array(LABEL_SIZE), 0);

function keyOf(address: Address, length: number): Uint8Array {
  key[LENGTH_AT] = length;
  for (let word = 0, bits = length; word < 4; word++, bits -= 32) {
    setU32(key, ADDRESS_AT + word * 4, bits <= 0 ? 0 : address[word] & -1 << Math.max(32 - bits, 0));
  }
  return key;
}

function describe(key: Uint8Array): Pick<BlockRule, "name" | "scope"> {
  const base = Int32Array.from({ length: 4 }, (_, word) => getU32(key, ADDRESS_AT + word * 4));
  return { name: printNetwork(base, key[LENGTH_AT]), scope: "address" };
}

export class NetworksWriter {
  readonly #table = new RuleTableWriter({ names: 0, bytes: 0 });
  readonly #lengths = new Set<number>();

  get shared(): SharedNetworks {
    return { table: this.#table.shared, lengths: [...this.#lengths].sort((a, b) => b - a) };
  }

  add(network: Network, rule: BlockRule, line: number): void {
    const length = prefixLengthOf(network);
    this.#lengths.add(length);
    this.#table.add(keyOf(network.base, length), rule, line);
  }
}

export class NetworkSet {
  readonly #table: RuleTable;
  readonly #lengths: readonly number[];

  constructor({ table, lengths }: SharedNetworks) {
    this.#table = new RuleTable(table, describe);
    this.#lengths = lengths;
  }

  /** The rule of the highest rank, and among equals that of the longest prefix. */
  match(address: Address, isCancelled: Search["isCancelled"]): ListedRule | undefined {
    let best: ListedRule | undefined;
    for (const length of this.#lengths) {
      // IPv4 is only written as a part of IPv6, so `::/8` does not hold it.
      if (length < 96 && isIpv4(address)) break;
      best = this.#table.better(best, keyOf(address, length), 0, Side.NAME, isCancelled);
    }
    return best;
  }
}
