import assert from "node:assert/strict";
import { serveAdmin } from "./support.ts";

Deno.test("a rule is kept under one spelling of its name, and replaces the earlier one", async () => {
  await using admin = await serveAdmin({ withDatabase: true });
  await admin.call("PUT /api/rules/B%C3%BCcher.Example", { body: { action: "block" } });
  await admin.call("PUT /api/rules/xn--bcher-kva.example.", { body: { action: "allow" } });
  assert.deepEqual((await admin.call("GET /api/rules")).json.rules, [{
    name: "xn--bcher-kva.example.",
    action: "allow",
  }]);
  for (const removed of [1, 0]) {
    assert.deepEqual((await admin.call("DELETE /api/rules/b%C3%BCcher.example")).json, { removed });
  }
});

Deno.test("a rule that was put with an escape is removed under the name that is listed", async () => {
  await using admin = await serveAdmin({ withDatabase: true });
  await admin.call("PUT /api/rules/a%5C047b.example", { body: { action: "block" } });
  const [{ name }] = (await admin.call("GET /api/rules")).json.rules;
  assert.deepEqual((await admin.call(`DELETE /api/rules/${encodeURIComponent(name)}`)).json, { removed: 1 });
});

Deno.test("a bad rule or pause is refused with the field at fault", async () => {
  await using admin = await serveAdmin({ withDatabase: true });
  const names = ["*.a.example", "10.0.0.1", "a..example", "a%20b", "%7C%7Ca.example%5E", "a".repeat(64)];
  const cases = [
    ...names.map((name) => [`PUT /api/rules/${name}`, { action: "block" }, "name"]),
    ["PUT /api/rules/a.example", { action: "deny" }, "action"],
    ["PUT /api/rules/a.example", { action: "block", view: "kid" }, "view"],
    ...[undefined, 0, -1, 1.5, "60", 1e9].map((seconds) => ["PUT /api/pause", { seconds }, "seconds"]),
    ...["", 7, "kid"].map((view) => ["PUT /api/pause", { seconds: 5, view }, "view"]),
  ];
  for (const [line, body, field] of cases) {
    const { status, json } = await admin.call(line, { body });
    assert.deepEqual([status, json.field], [400, field], `${line} ${JSON.stringify(body)}`);
  }
});

Deno.test("one view's pause can be ended, or all", async () => {
  await using admin = await serveAdmin({ withDatabase: true });
  for (const view of [undefined, "kids", "default"]) {
    await admin.call("PUT /api/pause", { body: { seconds: 60, view } });
  }
  assert.deepEqual((await admin.call("DELETE /api/pause?view=kids")).json, { removed: 1 });
  assert.deepEqual((await admin.call("GET /api/pause")).json.pauses.map(({ view }) => view), [undefined, "default"]);
  assert.deepEqual((await admin.call("DELETE /api/pause")).json, { removed: 2 });
});

Deno.test("without a database, rules and pauses name the setting that gives one", async () => {
  await using admin = await serveAdmin();
  for (const line of ["GET /api/rules", "PUT /api/rules/a.example", "GET /api/pause", "PUT /api/pause"]) {
    const { status, json } = await admin.call(line);
    assert.deepEqual([status, json.error.includes("--state-dir")], [409, true]);
  }
});

Deno.test("a set is read in the form in which it was put", async () => {
  await using admin = await serveAdmin({ withDatabase: true });
  const body = { ttl: 30, data: ["10.0.0.1", "10.0.0.2"] };
  await admin.call("PUT /api/records/a.example/A", { body });
  assert.deepEqual((await admin.call("GET /api/records/A.example./a")).json, body);
  assert.equal((await admin.call("GET /api/records/a.example/AAAA")).status, 404);
});
