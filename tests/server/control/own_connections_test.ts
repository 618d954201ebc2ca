// The database, Redis and the trace collector, as a running server finds and reports them.
import assert from "node:assert/strict";
import { startCollector } from "../../observe/collector.ts";
import { makeCertificates } from "../../support/certificates.ts";
import { eventually } from "../../support/dns.ts";
import { runDnsd, startDnsd, tempFolder } from "../../support/dnsd.ts";
import { POSTGRES, TestPostgres } from "../../support/postgres.ts";
import { testWith } from "../../support/programs.ts";
import { REDIS, TestRedis } from "../../support/redis.ts";

const OWN_NAME = ["--resolver", "none", "--record", "peer.test A 127.0.0.1"];
const byName = (url) => url.replace("127.0.0.1", "peer.test");

testWith(POSTGRES, "PostgreSQL is found by a name that only this server knows", async () => {
  await using server = await TestPostgres.create();
  await using dnsd = await startDnsd([...OWN_NAME, "--database", byName(await server.createDatabase())]);
  assert.equal(dnsd.logged("serving").length, 1);
});

testWith(REDIS, "Redis is found by a name that only this server knows", async () => {
  await using redis = await TestRedis.create();
  await using dnsd = await startDnsd([...OWN_NAME, "--redis", byName(redis.url)]);
  await eventually(() => dnsd.logged("Redis is in use").length);
});

testWith(["openssl"], "the collector is found, and verified, by a name that only this server knows", async () => {
  using folder = tempFolder();
  const { ca, cert, key } = makeCertificates(folder.path, { names: ["peer.test"] });
  const tls = { cert: Deno.readTextFileSync(cert), key: Deno.readTextFileSync(key) };
  await using collector = startCollector(undefined, tls);
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: byName(collector.url), OTEL_EXPORTER_OTLP_CERTIFICATE: ca };
  await using dnsd = await startDnsd(OWN_NAME, { env });
  await dnsd.ask("peer.test");
  await dnsd.stop();
  assert.equal(collector.requests.length, 1);
});

Deno.test("an unsupported protocol for traces is a warning", async () => {
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: "127.0.0.1:4317", OTEL_EXPORTER_OTLP_PROTOCOL: "grpc" };
  await using dnsd = await startDnsd(OWN_NAME, { env });
  assert.match(dnsd.output.stderr, /OTEL_EXPORTER_OTLP_PROTOCOL.*grpc.* is not supported/);
  assert.match((await runDnsd(["check", ...OWN_NAME], { env })).stderr, /grpc.*\(warning\)/);
});

Deno.test("the counts of zones and records follow the database", async () => {
  using folder = tempFolder();
  const database = ["--database", `${folder.path}/records.db`];
  await runDnsd(["records", "add", "z.test SOA ns.z.test me.z.test 1 1 1 1 1", "a.z.test A 10.0.0.1", ...database]);
  assert.match((await runDnsd(["check", ...OWN_NAME, ...database])).stdout, /1 zone, 3 records/);
  await using dnsd = await startDnsd([...OWN_NAME, ...database], { admin: true });
  const counts = async () => (await (await dnsd.http("/metrics")).text()).match(/^dnsd_(zones|records) .*/gm).join();
  assert.equal(await counts(), "dnsd_zones 1,dnsd_records 3");
  await runDnsd(["records", "remove", "z.test SOA", ...database]);
  await eventually(async () => await counts() === "dnsd_zones 0,dnsd_records 2");
});
