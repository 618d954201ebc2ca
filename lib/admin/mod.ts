/**
 * The admin port: metrics, health, the API and the dashboard, over HTTP.
 *
 * @module
 */
import type { Endpoint } from "../config/values/endpoints.ts";
import { DescriptorBudget } from "../net/descriptor_budget.ts";
import { checkAccess, checkSite } from "./http/access.ts";
import { Activity } from "./activity.ts";
import type { AdminBackend } from "./backend.ts";
import { errorResponse, HttpError, readObject, refuseUnknown } from "./http/responses.ts";
import { type HttpServer, serveHttp } from "./http/server.ts";
import { findRoute } from "./http/router.ts";

export type { AdminBackend } from "./backend.ts";
export type { Overview } from "./overview.ts";
export type { RunningPause } from "./rules.ts";

/** API requests in progress. Each may hold a body, or wait on the database or an upstream. */
const MOST_CALLS = 256;

const HEADERS = {
  "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; " +
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; " +
    "require-trusted-types-for 'script'",
  "Cross-Origin-Resource-Policy": "same-origin",
  "X-Content-Type-Options": "nosniff",
  "Cache-Control": "no-store",
};

/** Throws Deno's own error when the port is taken. */
export function startAdmin(
  backend: AdminBackend,
  endpoint: Endpoint,
  budget: DescriptorBudget = new DescriptorBudget(),
): HttpServer {
  const activity = new Activity(backend);
  let calls = 0;

  async function answer(request: Request | undefined): Promise<Response> {
    if (!request) throw new HttpError(400, "the request's target is not a path, or its method cannot be used");
    checkSite(request, endpoint, backend.settings.adminHost);
    const url = new URL(request.url);
    const { route, parts } = findRoute(request.method, url.pathname);
    checkAccess(request, route.access, { token: backend.token, endpoint });
    const call = { request, parts, query: url.searchParams, body: {}, backend, activity };
    if (route.access === "open") return route.handle(call);
    refuseUnknown(call.query.keys(), route.query ?? []);
    if (calls >= MOST_CALLS) {
      throw new HttpError(503, `${MOST_CALLS} requests are in progress: try again`, {
        headers: { "Retry-After": "1" },
      });
    }
    calls++;
    try {
      return await route.handle({ ...call, body: await readObject(request, route.body ?? []) });
    } finally {
      calls--;
    }
  }

  const server = serveHttp(endpoint, {
    budget,
    async respond(request) {
      const response = await answer(request).catch(errorResponse);
      for (const [name, value] of Object.entries(HEADERS)) response.headers.set(name, value);
      return response;
    },
  });

  return {
    port: server.port,
    async close() {
      await server.close();
      activity.close();
    },
  };
}
