// What the stages work on.
import type { Blocklists, RebindProtection } from "../blocking/mod.ts";
import type { Stamp } from "../cache/cache.ts";
import { Key, Variant } from "../cache/key.ts";
import type { Settings } from "../config/settings.ts";
import type { LocalNames } from "../local/mod.ts";
import type { Trace } from "../observe/trace.ts";
import type { Question } from "../upstream/question.ts";
import type { Routes } from "../upstream/routes.ts";
import type { Address } from "../wire/address.ts";
import type { WireName } from "../wire/name.ts";
import type { Clients } from "./clients/clients.ts";
import type { Validator } from "./validate/validator.ts";

/** All that decides the answers for some clients. It never changes: a reload or a write brings a new one. */
export interface View {
  readonly name: string;
  /** Stands for the name in the cache's keys. */
  readonly id: number;
  /** Rises with every reload and write. */
  readonly generation: number;
  readonly settings: Settings;
  readonly names: LocalNames;
  readonly lists: Blocklists;
  readonly blockAnswer: Settings["blockAnswer"];
  readonly rebindProtection: RebindProtection | undefined;
  readonly routes: Routes;
  readonly validator: Validator | undefined;
  /** It may have ended. */
  readonly pause: ViewPause | undefined;
}

/** A time without blocking. */
export interface ViewPause {
  /** The same view without lists and rules. */
  readonly unblocked: View;
  readonly isRunning: boolean;
  /** Rounded down. */
  readonly secondsLeft: number;
}

/** What the settings now in force say of clients. */
export interface Policy {
  readonly clients: Clients;
  readonly views: readonly View[];
}

export interface Query extends Question {
  readonly view: View;
  /** Valid until the query is answered. */
  readonly client: Address;
  readonly trace: Trace | undefined;
  /** The names whose aliases have led to this one. */
  readonly aliases: readonly WireName[];
}

export function isFromOurClient(query: Query): boolean {
  return (query.variant & Variant.TRUSTED_CLIENT) !== 0;
}

export function mayRecurse(query: Query): boolean {
  return isFromOurClient(query) && (query.variant & Variant.RECURSION_DESIRED) !== 0;
}

export function isForValidation(query: Query): boolean {
  return (query.variant & Variant.FOR_VALIDATION) !== 0;
}

/** Keys are kept even under `--no-cache`, or each answer would need its whole chain of trust again. */
export function usesCache(query: Query): boolean {
  return query.view.settings.cache || isForValidation(query);
}

const key = new Key();
/** The name that `key` holds. Not its query, which would keep a replaced view in memory. */
let keyedName: WireName | undefined;

/** Spares `keyOf` its work, where the query's key is at hand. */
export function rememberKey(query: Query, known: Key): void {
  key.copyFrom(known);
  keyedName = query.name;
}

/** The query's key in the cache, until the next call for another. */
export function keyOf({ name, type, class: recordClass, view, variant }: Query): Key {
  const isSame = name === keyedName && key.type === type && key.class === recordClass && key.view === view.id &&
    key.variant === variant;
  keyedName = name;
  return isSame ? key : key.setName(name, 0, name.length).setRest(type, recordClass, view.id, variant);
}

export function stampOf(query: Query, storedAt: number, route = 0): Stamp {
  return { generation: query.view.generation, route, storedAt };
}
