import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { collectMetrics } from "../../lib/admin/metrics.ts";
import { zoneMetrics } from "../../lib/admin/zones.ts";
import { Count, UpstreamCount } from "../../lib/observe/counters.ts";
import { Source, Transport } from "../../lib/observe/labels.ts";
import { testWith } from "../support/programs.ts";
import { fakeBackend, serveAdmin } from "./support.ts";

const DOCS = `${import.meta.dirname}/../../docs`;

function promtool(args, input) {
  const { status, stdout, stderr } = spawnSync("promtool", args, { input, encoding: "utf8" });
  assert.equal(status, 0, stdout + stderr);
}

Deno.test("queries are 0, not absent, before the first", async () => {
  await using admin = await serveAdmin();
  assert.match((await admin.call("GET /metrics")).text, /^dnsd_queries_total\{.*\} 0$/m);
});

Deno.test("metrics are sums over the workers, in seconds, with cumulative buckets", async () => {
  await using admin = await serveAdmin();
  for (const [index, worker] of admin.backend.workers.entries()) {
    worker.addQuery(Transport.udp, 1, 0, Source.cache);
    worker.addQuery(Transport.tcp, 4000 + index, 23, Source.none);
    worker.addLatency(index ? 9_000_000 : 4, 2);
    worker.addForUpstream(0, UpstreamCount.timeouts);
  }
  const lines = (await admin.call("GET /metrics")).text.split("\n");
  assert.deepEqual(lines.filter((line) => line.startsWith("dnsd_queries_total")), [
    'dnsd_queries_total{transport="udp",type="A",rcode="NOERROR",source="cache"} 2',
    'dnsd_queries_total{transport="tcp",type="other",rcode="other",source="none"} 2',
  ]);
  const expected = [
    'dnsd_query_duration_seconds_bucket{le="0.000005"} 2',
    'dnsd_query_duration_seconds_bucket{le="5"} 2',
    'dnsd_query_duration_seconds_bucket{le="+Inf"} 4',
    "dnsd_query_duration_seconds_sum 18.000008",
    "dnsd_query_duration_seconds_count 4",
    'dnsd_upstream_timeouts_total{upstream="127.0.0.1:5353"} 2',
    'dnsd_upstream_round_trip_seconds{upstream="127.0.0.1:5353"} 0.012',
  ];
  assert.deepEqual(expected.filter((line) => !lines.includes(line)), []);
});

Deno.test("every counter that a thread keeps is in exactly one metric", () => {
  for (const [name, count] of Object.entries(Count)) {
    const { workers, totals, state } = fakeBackend();
    workers[0].add(count, 7777);
    const samples = collectMetrics(totals, state).flatMap(({ samples }) => samples);
    assert.equal(samples.filter(({ value }) => value === 7777).length, 1, name);
  }
});

testWith(["promtool"], "promtool accepts the metrics, whatever the upstreams are called", async () => {
  await using admin = await serveAdmin();
  const label = 'https://doh.example/"a\\b\n';
  admin.backend.state.upstreams = [0, 1].map((slot) => ({ label, slot, state: "down", roundTripMs: 0 }));
  const { text } = await admin.call("GET /metrics");
  promtool(["check", "metrics"], text);
  assert.equal(new Set(text.match(/^dnsd_upstream_up\{.*\} 0$/gm)).size, 2);
});

testWith(["promtool"], "the alert rules are valid, and fire when they should", () => {
  promtool(["check", "rules", `${DOCS}/alerts.yml`]);
  promtool(["test", "rules", `${import.meta.dirname}/alerts_scenario.yml`]);
});

Deno.test("the manual lists exactly the metrics there are, and the alerts use no others", () => {
  const { totals, state } = fakeBackend();
  const names = new Set([...collectMetrics(totals, state), ...zoneMetrics([])].map(({ name }) => name));
  const namedIn = (file) =>
    new Set(readFileSync(`${DOCS}/${file}`, "utf8").match(/\b(dnsd|process)_\w+?(?=(_bucket)?\b)/g));
  assert.deepEqual(namedIn("monitoring.md"), names);
  assert.deepEqual(namedIn("alerts.yml").difference(names), new Set());
});
