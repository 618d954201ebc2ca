// What the control thread tells workers. It is all plain data and shared memory, so that it can be posted.
import type { SharedBlocklist } from "../blocking/blocklist.ts";
import type { Pause, SharedRules } from "../blocking/mod.ts";
import type { Settings } from "../config/settings.ts";
import type { Listen } from "../config/values/endpoints.ts";
import type { TsigKey } from "../dnssec/tsig/keys.ts";
import type { ZoneKeys } from "../dnssec/signing/zone_keys.ts";
import type { LocalData, SharedRecords } from "../local/mod.ts";
import type { Identity } from "../net/encrypted/certificates.ts";
import type { Interest } from "../resolve/replies/recorder.ts";
import type { UpstreamPlan } from "../upstream/upstreams.ts";
import type { SharedMemory } from "./shared_memory.ts";

export type EngineName = "batched" | "datagram";

/** Fixed for a worker's life. */
export interface Setup {
  worker: number;
  engine: EngineName;
  memory: SharedMemory;
  traceShare: number;
}

/** The settings and all that their files hold. A reload brings a new one. */
export interface Plan {
  settings: Settings;
  upstreams: UpstreamPlan;
  /** Both have one for each view. */
  local: LocalData[];
  lists: SharedBlocklist[][];
  geography: SharedArrayBuffer | undefined;
  identity: Identity | undefined;
  /** Of the zones of `--sign`. */
  zoneKeys?: ZoneKeys[];
  tsigKeys: TsigKey[];
}

/** What changes between reloads too. */
export interface Revision {
  /** Rises with every reload and write, which makes older entries of the cache take the stages once more. */
  generation: number;
  database: SharedRecords | undefined;
  rules?: SharedRules;
  pauses?: Pause[];
  buffered: Interest["buffered"];
}

/** An address that is ours. For the batched engine, it comes with a UDP socket for each worker. */
export interface Binding extends Listen {
  descriptors: number[];
}
