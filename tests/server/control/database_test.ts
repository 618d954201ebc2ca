import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { eventually } from "../../support/dns.ts";
import { runDnsd, startDnsd, tempFolder } from "../../support/dnsd.ts";
import { openClients, serves } from "../support.ts";

Deno.test("records from the API, the command and plain SQL are served by every worker, and outlast a crash", async () => {
  using folder = tempFolder();
  const flags = ["--resolver", "none", "--database", `${folder.path}/records.db`];
  await using dnsd = await startDnsd([...flags, "--workers", 3], { admin: true });
  using clients = openClients(dnsd.port);
  const fromAll = async (
    name,
  ) => [...new Set((await clients.askAll(Array(32).fill(name))).map((each) => each.values[0]))];
  const write = async (method, ip) => {
    const body = ip && JSON.stringify({ ttl: 60, data: [ip] });
    const response = await dnsd.http("/api/records/api.test/A", { method, body });
    assert.ok(response.ok, await response.text());
  };
  for (const [method, ip] of [["PUT", "10.0.0.1"], ["PUT", "10.0.0.2"], ["DELETE"], ["PUT", "10.0.0.3"]]) {
    await write(method, ip);
    assert.deepEqual(await fromAll("api.test"), [ip]);
  }

  assert.equal((await runDnsd(["records", "add", "cli.test A 10.0.0.4", ...flags])).code, 0);
  await serves(dnsd, "cli.test", "10.0.0.4");
  {
    using database = new DatabaseSync(`${folder.path}/records.db`);
    database.exec(`PRAGMA busy_timeout = 5000; INSERT INTO records (name, type, ttl, data)
      VALUES ('bad.test.', 'A', 60, 'nonsense'), ('sql.test.', 'A', 60, '10.0.0.5')`);
  }
  await eventually(async () => String(await fromAll("sql.test")) === "10.0.0.5");
  await eventually(() => dnsd.logged().some(({ fault }) => /row \d+.*nonsense/.test(fault)));

  await dnsd.stop("SIGKILL");
  await using again = await startDnsd(flags);
  assert.deepEqual((await again.ask("api.test")).values, ["10.0.0.3"]);
  assert.match((await runDnsd(["explain", "sql.test", ...flags])).stdout, /row \d+/);
});
