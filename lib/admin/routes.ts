// Every route of the admin port. A test holds docs/openapi.json against this list.
import { EXPOSITION_TYPE, printMetrics } from "./exposition.ts";
import { historyOverview, listHistory } from "./history.ts";
import type { Access } from "./http/access.ts";
import type { Call } from "./http/call.ts";
import { HttpError } from "./http/responses.ts";
import { refreshLists, showLists } from "./lists.ts";
import { collectMetrics } from "./metrics.ts";
import { explain, flush, reload } from "./operations.ts";
import { overviewOf } from "./overview.ts";
import { addRecords, deleteRecords, getRecords, listRecords, putRecords } from "./records.ts";
import { deletePause, deleteRule, listRules, putPause, putRule, showPause } from "./rules.ts";
import { showZones, zoneMetrics } from "./zones.ts";

export interface Route {
  method: "GET" | "POST" | "PUT" | "DELETE";
  path: string;
  access: Access;
  /** The keys that the query and the JSON body may have. */
  query?: string[];
  body?: string[];
  handle(call: Call): Response | Promise<Response>;
}

const SET = "/api/records/{name}/{type}";

// deno-fmt-ignore
export const ROUTES: readonly Route[] = [
  { method: "GET", path: "/", access: "open", handle: () => asset("index.html") },
  { method: "GET", path: "/assets/{file}", access: "open", handle: ({ parts }) => asset(parts.file) },
  { method: "GET", path: "/healthz", access: "open", handle: () => new Response("ok\n") },
  { method: "GET", path: "/readyz", access: "open", handle: readiness },
  { method: "GET", path: "/metrics", access: "open", handle: metrics },
  { method: "GET", path: "/api/status", access: "read", handle: ({ backend }) => Response.json(overviewOf(backend)) },
  { method: "GET", path: "/api/activity", access: "read", handle: ({ activity }) => Response.json(activity.report()) },
  { method: "GET", path: "/api/history", access: "read", query: ["name", "client", "source", "since", "until", "limit", "after"], handle: listHistory },
  { method: "GET", path: "/api/history/overview", access: "read", query: ["range", "client"], handle: historyOverview },
  { method: "GET", path: "/api/explain", access: "read", query: ["name", "type", "client"], handle: explain },
  { method: "GET", path: "/api/records", access: "read", query: ["name", "limit", "after"], handle: listRecords },
  { method: "GET", path: SET, access: "read", handle: getRecords },
  { method: "PUT", path: SET, access: "write", body: ["ttl", "data"], handle: putRecords },
  { method: "POST", path: SET, access: "write", body: ["ttl", "data"], handle: addRecords },
  { method: "DELETE", path: SET, access: "write", handle: deleteRecords },
  { method: "GET", path: "/api/rules", access: "read", handle: listRules },
  { method: "PUT", path: "/api/rules/{name}", access: "write", body: ["action", "view"], handle: putRule },
  { method: "DELETE", path: "/api/rules/{name}", access: "write", query: ["view"], body: ["view"], handle: deleteRule },
  { method: "GET", path: "/api/pause", access: "read", handle: showPause },
  { method: "PUT", path: "/api/pause", access: "write", body: ["seconds", "view"], handle: putPause },
  { method: "DELETE", path: "/api/pause", access: "write", query: ["view"], body: ["view"], handle: deletePause },
  { method: "POST", path: "/api/cache/flush", access: "write", query: ["name", "subtree"], body: ["name", "subtree"], handle: flush },
  { method: "GET", path: "/api/lists", access: "read", handle: showLists },
  { method: "POST", path: "/api/lists/refresh", access: "write", handle: refreshLists },
  { method: "GET", path: "/api/zones", access: "read", handle: showZones },
  { method: "POST", path: "/api/reload", access: "write", handle: reload },
];

async function asset(name: string): Promise<Response> {
  const file = (await import("./http/assets.ts")).ASSETS.get(name);
  if (!file) throw new HttpError(404, "the dashboard has no such file");
  return new Response(file.text, { headers: { "Content-Type": `${file.type}; charset=utf-8` } });
}

function readiness({ backend }: Call): Response {
  return backend.status().isReady ? new Response("ready\n") : new Response("not ready\n", { status: 503 });
}

function metrics({ backend }: Call): Response {
  const text = printMetrics([
    ...collectMetrics(backend.totals, backend.status(), backend.rules, backend.lists.statuses()),
    ...zoneMetrics(backend.zones.statuses()),
  ]);
  return new Response(text, { headers: { "Content-Type": EXPOSITION_TYPE } });
}
