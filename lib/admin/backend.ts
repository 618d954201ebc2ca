// What the admin port needs from a running server.
import type { History } from "../history/mod.ts";
import type { ListSummary } from "../blocking/mod.ts";
import type { CacheTotals } from "../cache/cache.ts";
import type { Settings } from "../config/settings.ts";
import type { CounterTotals } from "../observe/counters.ts";
import type { AnsweredQuery } from "../observe/query_buffer.ts";
import type { Explanation } from "../observe/trace.ts";
import type { RecordStore, RuleSet } from "../store/mod.ts";
import type { WireName } from "../wire/name.ts";

export interface UpstreamStatus {
  label: string;
  /** Its place in the counters. */
  slot: number;
  /** `suspect` is ranked last while it is checked, and `down` is an open breaker. */
  state: "up" | "suspect" | "down";
  /** Smoothed, or 0 before its first answer. */
  roundTripMs: number;
}

export interface ServerStatus {
  version: string;
  engine: string;
  listen: string[];
  workers: number;
  /** False while starting and stopping, and while no worker is alive. */
  isReady: boolean;
  /** Queries that are waiting on upstreams. */
  activeQueries: number;
  connections: number;
  cache: CacheTotals & { capacity: number };
  upstreams: UpstreamStatus[];
  local: { zones: number; records: number; blockRules: number; skippedLines: number };
  /** In milliseconds since 1970, as is the next. */
  startedAt: number;
  /** When settings and files were last loaded without a fault. */
  loadedAt: number;
  /** What was wrong at the last reload, each as FILE:LINE and a message. */
  faults: string[];
  /** The settings whose new values wait for a restart. */
  needRestart: string[];
}

/** Times are in milliseconds since 1970. */
export interface ListStatus extends ListSummary {
  /** A path, or a URL without its secrets. */
  source: string;
  isUrl: boolean;
  /** When its contents last changed. */
  changedAt: number | null;
  /** When it was last known to be current: for a file, when it changed. */
  checkedAt: number | null;
  nextAt: number | null;
  isDownloading: boolean;
  /** Failed downloads since the start. */
  failures: number;
}

/** Times are in milliseconds since 1970. docs/openapi.json describes each field. */
export interface ZoneStatus {
  name: string;
  source: "file" | "database" | "secondary";
  file: string | null;
  primaries: string[];
  views: string[];
  serial: number | null;
  state: "serving" | "waiting" | "expired" | "hidden";
  transferredAt: number | null;
  checkedAt: number | null;
  expiresAt: number | null;
  fault: string | null;
  ds: string[];
}

export interface AdminBackend {
  /** The settings and the token now in force. A reload replaces them. */
  readonly settings: Settings;
  readonly token: string | undefined;
  readonly totals: CounterTotals;
  readonly store: RecordStore | undefined;
  /** The rules and pauses in service, which stay while the database is down. */
  readonly rules: RuleSet | undefined;
  readonly lists: {
    statuses(): ListStatus[];
    /** Downloads every URL now. Resolves once they are in force, or sooner if a host is slow. */
    refresh(): Promise<void>;
  };
  readonly zones: { statuses(): ZoneStatus[] };
  readonly history: History | undefined;
  status(): ServerStatus;
  /** Rejects with a `UserError` for a name, type or client that is not valid. */
  explain(question: { name: string; type?: string; client?: string }): Promise<Explanation>;
  /** Returns how many entries were removed here. */
  flush(only?: { name: WireName; subtree: boolean }): Promise<number>;
  /** Returns the faults, which are none if all was applied. */
  reload(): Promise<string[]>;
  /**
   * Passes on answered queries a few times a second, with clients masked if so set, until the returned function is
   * called. Under heavy load these are a sample.
   */
  watchQueries(visit: (entries: AnsweredQuery[]) => void): () => void;
  /** Passes on at once what the workers have noted. */
  drainQueries(): void;
}
