import assert from "node:assert/strict";
import { eventually, startUpstream } from "../support/dns.ts";
import { runDnsd, startDnsd, tempFolder, TOKEN } from "../support/dnsd.ts";
import { POSTGRES, TestPostgres } from "../support/postgres.ts";
import { testWith } from "../support/programs.ts";
import { freePort } from "../server/support.ts";

const isBlocked = async (dnsd, name) => (await dnsd.ask(name)).status === "NXDOMAIN";

Deno.test("the commands find a server and its token by its settings, and their changes outlive a kill", async () => {
  using upstream = startUpstream();
  using folder = tempFolder();
  folder.write("list", "||ads.example^\n");
  const config = folder.write(
    "dnsd.toml",
    `resolver = ["${upstream.address}"]\nblock = ["list"]\nstate-dir = "state"\nadmin = "127.0.0.1:${freePort()}"\n`,
  );
  const run = async (line, expected, status = 0) => {
    const { code, stdout, stderr } = await runDnsd([...line.split(" "), "--config", config]);
    assert.match(stdout + stderr, expected);
    assert.equal(code, status);
  };
  await using first = await startDnsd(["--config", config]);
  await run("allow https://ok.ads.example/page", /^allowed ok.ads.example and/);
  await run("block game.example", /^blocked game.example/);
  assert.deepEqual([await isBlocked(first, "ok.ads.example"), await isBlocked(first, "a.game.example")], [false, true]);
  await run("pause 1h30m", /paused for 1h(30|29)m/);
  await first.stop("SIGKILL");
  await run("status", /no answer from/, 1);

  await using second = await startDnsd(["--config", config]);
  assert.equal(await isBlocked(second, "game.example"), false);
  await run("status", /serving.*paused for 1h.*1 rule in lists, 2 of your own/s);
  await run("resume", /blocking is on/);
  assert.equal(await isBlocked(second, "game.example"), true);
  await run("rules remove game.example other.example", /removed the rule for game.*no rule for other/s, 1);
  await run("rules", /^allow ok.ads.example\n$/);
  await run("flush example --subtree", /removed [1-9]\d* entr/);
  await run("reload", /^reloaded\n$/);
  Deno.writeTextFileSync(config, 'cache-size = "8MiB"\n', { append: true });
  await run("reload", /^reloaded\nthe change of "cache-size" needs a restart/);
  await run("status", /waiting +the change of "cache-size"/);
  Deno.removeSync(`${folder.path}/list`);
  await run("reload", /list.*stays as it was/s, 1);
});

Deno.test("the state folder alone leads to the server, whose status tells of a zone that fails", async () => {
  using folder = tempFolder();
  const state = ["--state-dir", `${folder.path}/state`];
  const secondary = ["--secondary", `a.test=127.0.0.1:${freePort()}`];
  await using dnsd = await startDnsd([...state, ...secondary, "--resolver", "none", "--admin", "127.0.0.1:0"]);
  const status = () => runDnsd(["status", ...state]);
  assert.match((await status()).stdout, /serving.*fault +a\.test\. has no copy yet/s);
  await dnsd.stop();
  assert.match((await status()).stderr, /no server with an admin port is using .*state: /);
});

Deno.test("wrong usage of the commands is told before any server is asked", async () => {
  const cases = { "status": /--admin ADDR/, "pause soon": /not a time/, "block *.example": /one plain name/ };
  for (const [line, expected] of Object.entries(cases)) {
    const { code, stderr } = await runDnsd(line.split(" "));
    assert.match(stderr, expected);
    assert.equal(code, 2);
  }
});

testWith(POSTGRES, "a rule and a pause reach every server that shares PostgreSQL", async () => {
  await using postgres = await TestPostgres.create();
  using upstream = startUpstream();
  const args = ["--resolver", upstream.address, "--database", postgres.url];
  await using first = await startDnsd(args, { admin: true });
  await using second = await startDnsd(args, { admin: true });
  const run = (...words) =>
    runDnsd([...words, "--admin", new URL(first.admin).host], { env: { DNS_SERVER_ADMIN_TOKEN: TOKEN } });
  await run("block", "game.example");
  await eventually(() => isBlocked(second, "game.example"), "the rule arrives");
  await run("pause", "1h");
  await eventually(async () => !await isBlocked(second, "game.example"), "the pause arrives");
  assert.equal(await second.metric("dnsd_own_rules"), 1);
  assert.ok(await second.metric("dnsd_pause_remaining_seconds") > 3000);
  await postgres.stop();
  await eventually(async () => /fault +the database cannot/.test((await run("status")).stdout), "the loss is shown");
});
