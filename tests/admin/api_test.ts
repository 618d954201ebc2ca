import assert from "node:assert/strict";
import { BODY_LIMIT } from "../../lib/admin/http/responses.ts";
import { StoreUnavailableError } from "../../lib/store/mod.ts";
import { printName } from "../../lib/wire/text/names.ts";
import { BEARER, serveAdmin } from "./support.ts";

async function listed(admin) {
  const { records } = (await admin.call("GET /api/records")).json;
  return records.map(({ name, ttl, type, data }) => `${name} ${ttl} ${type} ${data}`);
}

Deno.test("PUT replaces a set, POST adds to it, and DELETE removes it", async () => {
  await using admin = await serveAdmin({ withDatabase: true });
  const set = "/api/records/App.example/a";
  await admin.call(`PUT ${set}`, { body: { data: ["10.0.0.1"] } });
  assert.equal((await admin.call(`PUT ${set}`, { body: { ttl: 5, data: ["10.0.0.2"] } })).status, 204);
  assert.equal((await admin.call(`POST ${set}`, { body: { ttl: 9, data: ["10.0.0.3"] } })).status, 204);
  assert.deepEqual(await listed(admin), ["app.example. 9 A 10.0.0.2", "app.example. 9 A 10.0.0.3"]);
  assert.deepEqual((await admin.call(`DELETE ${set}`)).json, { removed: 2 });
  assert.deepEqual((await admin.call(`DELETE ${set}`)).json, { removed: 0 });
});

Deno.test("a name in the path may be Unicode, a wildcard, or hold a slash", async () => {
  await using admin = await serveAdmin({ withDatabase: true });
  for (const name of ["bücher.example", "*.example", "0/25.example"]) {
    await admin.call(`PUT /api/records/${encodeURIComponent(name)}/A`, { body: { data: ["10.0.0.1"] } });
  }
  const names = (await listed(admin)).map((line) => line.split(" ")[0]);
  assert.deepEqual(names, ["*.example.", "0/25.example.", "xn--bcher-kva.example."]);
});

Deno.test("a bad record gets 400 with the field at fault, and changes nothing", async () => {
  await using admin = await serveAdmin({ withDatabase: true });
  const data = ["10.0.0.1"];
  await admin.call("PUT /api/records/a.example/A", { body: { data } });
  const cases = [
    ["a..example/A", { data }, "name"],
    ["%ff/A", { data }, "name"],
    ["a.example/NOPE", { data }, "type"],
    ["a.example/CNAME", { data: ["b.example."] }, "type"],
    ["a.example/A", { ttl: -1, data }, "ttl"],
    ["a.example/A", { data: ["10.0.0.2", "10.0.0.256"] }, "data", 1],
    ["a.example/A", { data: "10.0.0.2" }, "data"],
    ["a.example/A", { data: [] }, "data"],
    ["a.example/A", "", "data"],
    ...["{", "null", "[]", { data, tll: 5 }].map((body) => ["a.example/A", body, undefined]),
  ];
  for (const method of ["PUT", "POST"]) {
    for (const [path, body, field, index] of cases) {
      const { status, json } = await admin.call(`${method} /api/records/${path}`, { body });
      assert.deepEqual([status, json.field], [400, field], `${method} ${path} ${json.error}`);
      if (index) assert.equal(json.index, index);
    }
  }
  assert.deepEqual(await listed(admin), ["a.example. 60 A 10.0.0.1"]);
});

Deno.test("records are paged, and filtered by name", async () => {
  await using admin = await serveAdmin({ withDatabase: true });
  for (const name of ["a.lan", "b.lan", "c.lan", "d.example"]) {
    await admin.call(`PUT /api/records/${name}/A`, { body: { data: ["10.0.0.1"] } });
  }
  const first = (await admin.call("GET /api/records?name=lan&limit=2")).json;
  const second = (await admin.call(`GET /api/records?name=lan&limit=2&after=${first.next}`)).json;
  const names = [first, second].map(({ records }) => records.map(({ name }) => name));
  assert.deepEqual([names, second.next], [[["a.lan.", "b.lan."], ["c.lan."]], undefined]);
  for (const query of ["limit=many", "after=nowhere"]) {
    assert.equal((await admin.call(`GET /api/records?${query}`)).status, 400, query);
  }
});

Deno.test("no database is 409 with the remedy, and one that is down is 503", async () => {
  await using admin = await serveAdmin();
  const { status, json } = await admin.call("GET /api/records");
  assert.deepEqual([status, /--database/.test(json.error)], [409, true]);
  admin.backend.store = { delete: () => Promise.reject(new StoreUnavailableError("it is locked")), close() {} };
  const down = await admin.call("DELETE /api/records/a.example/A");
  assert.deepEqual([down.status, down.json.error], [503, "it is locked"]);
});

Deno.test("a body over the limit gets 413, with or without a length", async () => {
  await using admin = await serveAdmin();
  for (const headers of [BEARER, { ...BEARER, "Transfer-Encoding": "chunked" }]) {
    const status = async (length) =>
      (await admin.call("POST /api/cache/flush", { headers, body: "{}".padEnd(length) })).status;
    assert.deepEqual([await status(BODY_LIMIT), await status(BODY_LIMIT + 1)], [200, 413]);
  }
});

Deno.test("flush takes everything, a name or a subtree, and a mistake never widens it", async () => {
  await using admin = await serveAdmin();
  const flush = async (query, body) => (await admin.call(`POST /api/cache/flush${query}`, { body })).status;
  for (const [query, body] of [["?nmae=a"], ["?name="], ["?subtree=true"], ["?name=a..b"], ["", { name: null }]]) {
    assert.equal(await flush(query, body), 400, query);
  }
  await flush("");
  await flush("?name=a.example");
  await flush("?subtree=b.example");
  await flush("", { name: "c.example", subtree: true });
  assert.deepEqual(
    admin.backend.flushes.map((only) => only && [printName(only.name), only.subtree]),
    [undefined, ["a.example.", false], ["b.example.", true], ["c.example.", true]],
  );
});

Deno.test("a reload with faults gets 422 and lists them", async () => {
  await using admin = await serveAdmin();
  assert.equal((await admin.call("POST /api/reload")).status, 200);
  admin.backend.state.faults = ["home.zone:3: no such type"];
  const { status, json } = await admin.call("POST /api/reload");
  assert.deepEqual([status, json.faults], [422, ["home.zone:3: no such type"]]);
});

Deno.test("a server that is not ready is still healthy", async () => {
  await using admin = await serveAdmin();
  admin.backend.state.isReady = false;
  assert.equal((await admin.call("HEAD /healthz")).status, 200);
  assert.equal((await admin.call("GET /readyz")).status, 503);
});

Deno.test("an unknown path gets 404, a wrong method 405, and an inner failure shows no detail", async () => {
  await using admin = await serveAdmin({ explain: () => Promise.reject(new Error("a secret")) });
  for (const path of ["/nowhere", "/assets/..%2Fmod.ts"]) assert.equal((await admin.call(`GET ${path}`)).status, 404);
  const wrong = await admin.call("GET /api/reload");
  assert.deepEqual([wrong.status, wrong.headers.allow], [405, "POST"]);
  const failed = await admin.call("GET /api/explain?name=a.example");
  assert.deepEqual([failed.status, failed.text.includes("secret")], [500, false]);
});

Deno.test("requests past the limit are refused at once, while health and metrics still answer", async () => {
  const [full, release] = [Promise.withResolvers(), Promise.withResolvers()];
  let waiting = 0;
  await using admin = await serveAdmin({
    explain() {
      if (++waiting === 256) full.resolve();
      return release.promise;
    },
  });
  const slow = Array.from({ length: 256 }, () => admin.call("GET /api/explain?name=a.example"));
  await full.promise;
  assert.equal((await admin.call("GET /api/status")).status, 503);
  assert.equal((await admin.call("GET /metrics")).status, 200);
  release.resolve({});
  await Promise.all(slow);
  assert.equal((await admin.call("GET /api/status")).status, 200);
});
