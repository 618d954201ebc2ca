import type { Activity } from "../activity.ts";
import type { AdminBackend } from "../backend.ts";

/** One request that has passed the access rules, and what its handler may use. */
export interface Call {
  request: Request;
  /** The `{parts}` of the route's path, decoded. */
  parts: Record<string, string>;
  query: URLSearchParams;
  /** The JSON body, which has only the keys that the route names. */
  body: Record<string, unknown>;
  backend: AdminBackend;
  activity: Activity;
}
