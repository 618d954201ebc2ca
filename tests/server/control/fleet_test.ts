import assert from "node:assert/strict";
import { address, eventually, sleep, startUpstream } from "../../support/dns.ts";
import { startDnsd, tempFolder } from "../../support/dnsd.ts";
import { POSTGRES, TestPostgres } from "../../support/postgres.ts";
import { testWith } from "../../support/programs.ts";
import { REDIS, TestRedis } from "../../support/redis.ts";
import { names, openClients, serves } from "../support.ts";

const UPSTREAM_VALUE = "198.51.100.1";

async function put(server, name, value) {
  const init = {
    method: "PUT",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ data: [value] }),
  };
  const response = await server.http(`/api/records/${name}/A`, init);
  await response.body?.cancel();
  return response.status;
}

/** Gives a name that `first` has fetched and `second` has then found in Redis. A busy machine may need some tries. */
function sharedName(first, second, upstream, domain) {
  let tries = 0;
  return eventually(async () => {
    const name = `n${tries++}.${domain}`;
    await first.ask(name);
    await sleep(50);
    assert.deepEqual((await second.ask(name)).values, (await first.ask(name)).values);
    return upstream.asked(name).length === 1 && name;
  }, "an answer is shared");
}

testWith(REDIS, "servers share answers within a view, and a flush on one reaches the other", async () => {
  await using redis = await TestRedis.create({ password: "hunter2" });
  using upstream = startUpstream();
  using folder = tempFolder();
  const config = folder.write("dnsd.toml", '[[view]]\nname = "lab"\nnetworks = ["127.0.0.2"]');
  const args = ["--resolver", upstream.address, "--redis", redis.url, "--config", config];
  await using first = await startDnsd(args, { admin: true });
  await using second = await startDnsd(args, { admin: true });
  const name = await sharedName(first, second, upstream, "example");
  upstream.script = address("198.51.100.2");
  if (Deno.build.os === "linux") {
    assert.deepEqual((await second.ask(name, "A", { from: "127.0.0.2" })).values, ["198.51.100.2"]);
  }
  assert.deepEqual((await second.ask(name)).values, [UPSTREAM_VALUE]);
  assert.equal((await (await first.http(`/api/cache/flush?name=${name}`, { method: "POST" })).json()).removed, 1);
  await serves(second, name, "198.51.100.2");
  assert.doesNotMatch(first.output.stderr, /hunter2/);
});

testWith(REDIS, "an answer from Redis has aged, in the first reply and in the next", async () => {
  await using redis = await TestRedis.create();
  using upstream = startUpstream(address(UPSTREAM_VALUE, 300));
  const args = ["--resolver", upstream.address, "--redis", redis.url];
  await using first = await startDnsd(args);
  await using second = await startDnsd(args);
  const asked = names(40);
  for (const name of asked) await first.ask(name);
  await sleep(2100);
  const ttls = new Map();
  for (const name of asked) {
    ttls.set(
      name,
      [await second.ask(name), await second.ask(name)].map((r) => r.answers[0].ttl),
    );
  }
  const shared = asked.filter((name) => upstream.asked(name).length === 1);
  assert.ok(shared.length > 0);
  for (const [ttl, next] of shared.map((name) => ttls.get(name))) {
    assert.ok(ttl <= 298 && ttl - next <= 1, `${ttl}, ${next}`);
  }
});

testWith([...REDIS, ...POSTGRES], "three servers lose Redis, PostgreSQL and one of themselves under load", async () => {
  await using redis = await TestRedis.create();
  await using postgres = await TestPostgres.create();
  await using stack = new AsyncDisposableStack();
  using upstream = startUpstream();
  const args = ["--resolver", upstream.address, "--redis", redis.url, "--database", await postgres.createDatabase()];
  const start = async () => stack.use(await startDnsd(args, { admin: true }));
  const servers = await Promise.all([start(), start(), start()]);
  const [first, second, doomed] = servers;
  assert.ok(await put(first, "app.test", "10.0.0.1") < 300);
  for (const server of servers) await serves(server, "app.test", "10.0.0.1");

  const [failures, acknowledged, statuses] = [[], new Map(), new Set()];
  let [answered, written, isRunning] = [0, 0, true];
  async function query(server) {
    using clients = openClients(server.port, 2);
    for (let round = 0; isRunning; round++) {
      const wanted = {
        "app.test": "10.0.0.1",
        "hot.example": UPSTREAM_VALUE,
        [`n${round}.load.example`]: UPSTREAM_VALUE,
      };
      const replies = await clients.askAll(Object.keys(wanted));
      failures.push(...replies.filter(({ values }, at) => values[0] !== Object.values(wanted)[at]));
      answered += replies.length;
      await sleep(2);
    }
  }
  async function write(server) {
    while (isRunning) {
      const [name, value] = [`w${++written}.test`, `10.1.${written >> 8}.${written & 255}`];
      const status = await put(server, name, value).catch((error) =>
        server === doomed ? "gone" : Promise.reject(error)
      );
      if (status < 300) acknowledged.set(name, value);
      statuses.add(status < 300 ? "stored" : status);
      await sleep(30);
    }
  }
  const load = Promise.all([query(first), query(second), ...servers.map(write)]);
  const goesOn = ({ writes }) => {
    const [queries, stored] = [answered, acknowledged.size];
    return eventually(
      () => answered > queries + 200 && (!writes || acknowledged.size > stored + 5),
      "the load goes on",
      60,
    );
  };
  try {
    await goesOn({ writes: true });
    await redis.kill();
    await goesOn({ writes: true });
    await redis.start();
    await sharedName(first, second, upstream, "rejoined.example");
    await postgres.kill();
    await eventually(() => statuses.has(503));
    await goesOn({ writes: false });
    await postgres.start();
    await goesOn({ writes: true });
    await doomed.stop("SIGKILL");
    await goesOn({ writes: true });
  } finally {
    isRunning = false;
    await load;
  }

  assert.deepEqual(failures, []);
  assert.deepEqual(statuses, new Set(["stored", 503, "gone"]));
  for (const server of [first, second, await start()]) {
    for (const [name, value] of acknowledged) await serves(server, name, value);
  }
});

testWith(REDIS, "rebinding protection judges an answer that a server without it has shared", async () => {
  await using redis = await TestRedis.create();
  using upstream = startUpstream(address("192.168.1.1"));
  const args = ["--resolver", upstream.address, "--redis", redis.url];
  await using open = await startDnsd(args);
  await using guarded = await startDnsd([...args, "--rebind-protection"]);
  let tries = 0;
  await eventually(async () => {
    const name = `n${tries++}.example`;
    assert.deepEqual((await open.ask(name)).values, ["192.168.1.1"]);
    await sleep(50);
    for (const _ of ["fetched", "cached"]) assert.deepEqual((await guarded.ask(name)).values, []);
    return upstream.asked(name).length === 1;
  }, "an answer is shared");
});
