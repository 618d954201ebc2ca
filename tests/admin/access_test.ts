import assert from "node:assert/strict";
import { checkAccess, checkSite } from "../../lib/admin/http/access.ts";
import { startAdmin } from "../../lib/admin/mod.ts";
import { ROUTES } from "../../lib/admin/routes.ts";
import { BEARER, fakeBackend, serveAdmin, TOKEN } from "./support.ts";

const API = ROUTES.filter(({ path }) => path.startsWith("/api/"))
  .map(({ method, path }) => `${method} ${path.replace("{name}/{type}", "a.example/A")}`);

function siteStatus(bound, headers, adminHosts = []) {
  try {
    checkSite({ headers: new Headers(headers) }, { host: bound, port: 8053 }, adminHosts);
    return 200;
  } catch (error) {
    return error.status;
  }
}

Deno.test("with a token set, every API route refuses a missing or wrong one", async () => {
  await using admin = await serveAdmin();
  assert.ok(API.length > 0);
  for (const line of API) {
    for (const given of ["", "Bearer", `Bearer ${TOKEN}0`, `Bearer ${TOKEN.slice(0, -1)}`, `Basic ${TOKEN}`]) {
      const { status } = await admin.call(line, { headers: given ? { Authorization: given } : {} });
      assert.equal(status, 401, `${line} with "${given}"`);
    }
  }
  assert.deepEqual(admin.backend.flushes, []);
  for (const path of ["/", "/healthz", "/readyz", "/metrics"]) {
    assert.equal((await admin.call(`GET ${path}`, { headers: {} })).status, 200, path);
  }
});

Deno.test("with no token set, loopback may read, and a write is told how to set one", async () => {
  await using admin = await serveAdmin({ token: undefined });
  assert.equal((await admin.call("GET /api/status", { headers: {} })).status, 200);
  for (const line of API.filter((line) => !line.startsWith("GET"))) {
    const { status, json } = await admin.call(line, { headers: { Authorization: "Bearer undefined" } });
    assert.equal(status, 401, line);
    assert.match(json.error, /DNS_SERVER_ADMIN_TOKEN/);
  }
});

Deno.test("with no token set, an address that is not loopback gives no reads", () => {
  for (const host of ["0.0.0.0", "::", "10.0.0.1"]) {
    assert.throws(() => checkAccess({ headers: new Headers() }, "read", { endpoint: { host } }), { status: 401 });
  }
});

Deno.test("a token that a reload replaces stops working at once", async () => {
  await using admin = await serveAdmin();
  admin.backend.token = "another token, of some length";
  assert.equal((await admin.call("GET /api/status")).status, 401);
  const headers = { Authorization: `bearer ${admin.backend.token}` };
  assert.equal((await admin.call("GET /api/status", { headers })).status, 200);
});

Deno.test("a Host passes only if no other site can make it point here", () => {
  const cases = [
    ["127.0.0.1", "127.0.0.1:8053", 200],
    ["127.0.0.1", "LOCALHOST.:9000", 200],
    ["127.0.0.1", "[::1]:8053", 200],
    ["127.0.0.1", "10.0.0.1:8053", 403],
    ["10.0.0.1", "10.0.0.1:8053", 200],
    ["fd00::1", "[fd00:0::1]:8053", 200],
    ["0.0.0.0", "192.168.1.2:8053", 200],
    ["::", "[fd00::2]", 200],
    ["0.0.0.0", "DNS.example:8053", 200],
    ...["other.example", "127.0.0.1.other.example", "localhost.other.example", "x.dns.example", "a@localhost", "", "["]
      .map((host) => ["0.0.0.0", host, 403]),
  ];
  for (const [bound, Host, status] of cases) assert.equal(siteStatus(bound, { Host }, ["dns.example"]), status, Host);
});

Deno.test("an Origin passes only if it is the Host, port included, or a name of the user's", () => {
  const status = (Origin) => siteStatus("0.0.0.0", { Host: "10.0.0.1:8053", Origin }, ["dns.example"]);
  for (const origin of ["http://10.0.0.1:8053", "https://dns.example"]) assert.equal(status(origin), 200, origin);
  for (const origin of ["http://10.0.0.1:80", "http://10.0.0.2:8053", "https://dns.example:444", "null", ""]) {
    assert.equal(status(origin), 403, origin);
  }
});

Deno.test("another site is refused even with the token, and changes nothing", async () => {
  await using admin = await serveAdmin();
  const foreign = [{ Host: "other.example" }, { Origin: "http://other.example" }, { "Sec-Fetch-Site": "cross-site" }];
  for (const headers of foreign) {
    assert.equal((await admin.call("POST /api/cache/flush", { headers: { ...BEARER, ...headers } })).status, 403);
  }
  assert.deepEqual(admin.backend.flushes, []);
});

Deno.test("a port that is taken is an error at the start", async () => {
  await using admin = await serveAdmin();
  assert.throws(() => startAdmin(fakeBackend(), { host: "127.0.0.1", port: admin.port }), Deno.errors.AddrInUse);
});
