import assert from "node:assert/strict";
import { assertDescribed } from "../admin/openapi.ts";
import { IS_LINUX, names, openClients } from "../server/support.ts";
import { eventually, startUpstream } from "../support/dns.ts";
import { DNSD, runDnsd, startDnsd, tempFolder } from "../support/dnsd.ts";
import { textOf } from "./support.ts";

function home() {
  const folder = tempFolder();
  const state = `${folder.path}/state`;
  const flags = ["--state-dir", state, "--hosts", folder.write("hosts", "127.0.0.1 tv.lan\n")];
  const block = ["--block", folder.write("ads.txt", "||ads.example^\n")];
  const start = (...more) => startDnsd([...flags, ...block, "--resolver", "none", ...more], { admin: true });
  const stored = () => [...Deno.readDirSync(state)].map(({ name, isFile }) => isFile ? textOf(`${state}/${name}`) : "");
  return { ...folder, state, flags, start, stored };
}

async function get(dnsd, path) {
  const response = await dnsd.http(`/api/history${path}`);
  const result = { status: response.status, json: await response.json() };
  assertDescribed(`GET /api/history${path}`, result);
  return result.json;
}

Deno.test("queries show at once and after a restart, with their device's name, whose lookup is not counted", async () => {
  using house = home();
  for (const run of [1, 2]) {
    await using dnsd = await house.start();
    for (const name of ["tv.lan", `N${run}.ads.example`]) await dnsd.ask(name);
    const { queries } = await get(dnsd, "?source=blocked&name=ADS&client=::ffff:127.0.0.1&since=1h&until=2200-01-01");
    assert.deepEqual(queries.map(({ name }) => name), ["n2.ads.example.", "n1.ads.example."].slice(-run));
    assert.equal(queries[0].clientName, "tv.lan");
    const first = await get(dnsd, "?limit=1");
    assert.equal((await get(dnsd, `?limit=1&after=${first.next}`)).queries[0].name, "tv.lan.");
    const { clients, totals, kept } = await get(dnsd, "/overview?range=week");
    assert.deepEqual(clients, [{ key: "127.0.0.1", clientName: "tv.lan", count: 2 * run, blocked: run }]);
    assert.deepEqual([totals.queries, kept], [2 * run, "disk"]);
    assert.equal((await get(dnsd, "/overview?client=127.0.0.1")).clientName, "tv.lan");
    assert.equal((await dnsd.stop()).code, 0);
  }
});

Deno.test("without a state folder the history is in memory, and a bad parameter is named", async () => {
  await using dnsd = await startDnsd(["--resolver", "none"], { admin: true });
  await dnsd.ask("www.example");
  assert.deepEqual([(await get(dnsd, "?name=&client=")).queries.length, (await get(dnsd, "/overview")).kept], [
    1,
    "memory",
  ]);
  const bad = ["?source=nowhere", "?client=tv", "?since=soon", "?until=2026-13-01", "?limit=0", "?after=x"];
  for (const path of [...bad, "/overview?range=year"]) {
    assert.equal((await get(dnsd, path)).field, /\?(\w+)/.exec(path)[1]);
  }
});

Deno.test("under a flood the rows are a sample, and the totals exact", async () => {
  using house = home();
  await using dnsd = await house.start();
  using clients = openClients(dnsd.port);
  let sent = 0;
  let overview;
  do {
    sent += (await clients.askAll(Array(10_000).fill("tv.lan"))).length;
    overview = await get(dnsd, "/overview?range=hour");
    assert.equal(overview.totals.queries, sent);
  } while (!overview.isSampled && sent < 100_000);
  assert.ok(overview.isSampled);
  assert.ok(Math.abs(overview.names[0].count / sent - 1) < 0.05);
});

Deno.test("with --mask-clients no address is stored, and with --history 0 no name", async () => {
  using house = home();
  {
    await using dnsd = await house.start("--mask-clients");
    await dnsd.ask("secret.ads.example");
    const [{ client, clientName }] = (await get(dnsd, "?client=127.0.0.1")).queries;
    assert.deepEqual([client, clientName], ["127.0.0.0", undefined]);
    await dnsd.stop();
    assert.deepEqual([/secret\.ads/, /127\.0\.0\.1/].map((text) => text.test(house.stored())), [true, false]);
  }
  await using dnsd = await house.start("--history", "0");
  await dnsd.ask("secret.ads.example");
  assert.deepEqual([await get(dnsd, ""), (await get(dnsd, "/overview")).totals.blocked], [{ queries: [] }, 1]);
  await dnsd.stop();
  assert.doesNotMatch(house.stored().join(), /secret\.ads/);
});

Deno.test("a history that cannot be opened does not stop the server", async () => {
  using house = home();
  Deno.mkdirSync(`${house.state}/history.db`, { recursive: true });
  await using dnsd = await house.start();
  await dnsd.ask("tv.lan");
  const { totals, fault } = await get(dnsd, "/overview");
  assert.equal(totals.queries, 1);
  assert.match(fault, /history\.db cannot be used/);
});

Deno.test(
  { name: "a history with no room to grow loses rows, and no answer or total", ignore: !IS_LINUX },
  async () => {
    using house = home();
    const command = ["sh", "-c", 'trap "" XFSZ; ulimit -f 1000; exec "$@"', "sh", ...DNSD];
    await using dnsd = await startDnsd([...house.flags, "--resolver", "none"], { admin: true, command });
    using clients = openClients(dnsd.port);
    await clients.askAll(names(5000, `${"x".repeat(60)}.example`));
    await eventually(async () => (await get(dnsd, "/overview")).fault, "the fault is shown", 30);
    assert.deepEqual((await dnsd.ask("tv.lan")).values, ["127.0.0.1"]);
    assert.equal((await get(dnsd, "/overview")).totals.queries, 5001);
    assert.equal((await dnsd.stop()).code, 0);
  },
);

Deno.test("preview shows what other lists would change, beside the running server and without asking upstream", async () => {
  using house = home();
  using upstream = startUpstream();
  const list = house.write("new.txt", "||shop.example^\n||kept.ads.example^\n||tv.lan^\n");
  const preview = (...more) =>
    runDnsd(["preview", ...house.flags, "--resolver", `127.0.0.1:${upstream.port}`, "--block", list, ...more]);
  assert.match((await preview()).stderr, /there is no history at .*--admin/);
  await using dnsd = await house.start();
  const asked = ["tv.lan", "kept.ads.example", "x.ads.example", "a.shop.example", "a.shop.example", "b.shop.example"];
  for (const name of [...asked, ...names(3)]) await dnsd.ask(name);
  const { queries, blocked, allowed } = JSON.parse((await preview("--json")).stdout);
  assert.deepEqual([queries, blocked.queries, allowed.names.map(({ name }) => name)], [9, 3, ["x.ads.example."]]);
  assert.deepEqual(blocked.names[0], {
    name: "a.shop.example.",
    count: 2,
    rule: "||shop.example^",
    place: `${list}:1`,
    clients: [{ client: "127.0.0.1", clientName: "tv.lan", count: 2 }],
  });
  await dnsd.stop();
  assert.match((await preview()).stdout, /block 3 queries for 2 names:\n {2}2 {2}a\.shop\.example\. {2}tv\.lan \(2\)/);
  assert.deepEqual(upstream.seen, []);
});
