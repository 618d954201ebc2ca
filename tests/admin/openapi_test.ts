import assert from "node:assert/strict";
import openapi from "../../docs/openapi.json" with { type: "json" };
import { ROUTES } from "../../lib/admin/routes.ts";
import { assertDescribed, resolved } from "./openapi.ts";
import { serveAdmin } from "./support.ts";

Deno.test("the OpenAPI file has exactly the routes, with their parameters and their need of the token", () => {
  const described = Object.entries(openapi.paths).flatMap(([path, { parameters: _, ...operations }]) =>
    Object.entries(operations).map(([method, { security, parameters = [], requestBody }]) => ({
      method: method.toUpperCase(),
      path,
      access: ["open", "write", "read"][security.length],
      query: parameters.filter((parameter) => parameter.in === "query").map(({ name }) => name),
      body: Object.keys(resolved(requestBody?.content["application/json"].schema)?.properties ?? {}),
    }))
  );
  assert.deepEqual(described, ROUTES.map(({ handle: _, ...route }) => ({ query: [], body: [], ...route })));
});

Deno.test("responses have the shapes that the OpenAPI file gives", async () => {
  await using admin = await serveAdmin({ withDatabase: true });
  admin.backend.state.faults = ["home.zone:3: no such type"];
  const calls = [
    ["PUT /api/records/a.example/A", { data: ["10.0.0.1"] }],
    ["POST /api/records/a.example/A", { data: ["10.0.0.2"] }],
    ["PUT /api/records/a.example/A", { data: ["10.0.0.256"] }],
    ["GET /api/records?limit=1"],
    ["GET /api/records/a.example/A"],
    ["PUT /api/rules/a.example", { action: "allow", view: "kids" }],
    ["GET /api/rules"],
    ["DELETE /api/rules/a.example?view=kids"],
    ["PUT /api/pause", { seconds: 60, view: "kids" }],
    ["GET /api/pause"],
    ["DELETE /api/pause"],
    ["DELETE /api/records/a.example/A"],
    ["GET /api/status"],
    ["GET /api/activity"],
    ["POST /api/cache/flush"],
    ["POST /api/reload"],
  ];
  for (const [line, body] of calls) assertDescribed(line, await admin.call(line, { body }));
});
