import assert from "node:assert/strict";
import { gunzipSync } from "node:zlib";
import { UsageError } from "../../lib/base/fault.ts";
import { MOST_WAITING_TRACES } from "../../lib/observe/tracing/trace_queue.ts";
import { startTracing, tracingShare } from "../../lib/observe/tracing/tracing.ts";
import { protobufFields, spansOfJson, startCollector, TRACE } from "./collector.ts";

const ON = { EXPORTER_OTLP_ENDPOINT: "http://127.0.0.1:4318" };
const JSON_PROTOCOL = { EXPORTER_OTLP_PROTOCOL: "http/json" };
const environmentOf = (variables) => (name) => variables[name.replace("OTEL_", "")];
const text = (bytes) => new TextDecoder().decode(bytes);

async function tracingTo(url, variables = {}) {
  const counts = { dropped: 0 };
  const environment = environmentOf({ EXPORTER_OTLP_ENDPOINT: url, ...variables });
  return { counts, tracing: await startTracing(environment, { version: "1.2.3", onDropped: () => counts.dropped++ }) };
}

Deno.test("the standard variables say what share of queries is traced", () => {
  const cases = [
    [{}, 0],
    [{ EXPORTER_OTLP_ENDPOINT: " " }, 0],
    [{ TRACES_SAMPLER: "meant for another program" }, 0],
    [ON, 1],
    [{ EXPORTER_OTLP_TRACES_ENDPOINT: "https://collector.example/spans" }, 1],
    [{ TRACES_EXPORTER: "OTLP" }, 1],
    [{ ...ON, TRACES_EXPORTER: "none" }, 0],
    [{ ...ON, SDK_DISABLED: "TRUE" }, 0],
    [{ ...ON, SDK_DISABLED: "false" }, 1],
    [{ ...ON, TRACES_SAMPLER: "parentbased_always_off" }, 0],
    [{ ...ON, TRACES_SAMPLER: "traceidratio" }, 1],
    [{ ...ON, TRACES_SAMPLER: "parentbased_traceidratio", TRACES_SAMPLER_ARG: "0.01" }, 0.01],
  ];
  for (const [variables, share] of cases) {
    assert.equal(tracingShare(environmentOf(variables)), share, JSON.stringify(variables));
  }
});

Deno.test("a bad variable is named with its value, and without its password", () => {
  const cases = [
    ["EXPORTER_OTLP_ENDPOINT", "localhost:4318"],
    ["TRACES_EXPORTER", "zipkin"],
    ["SDK_DISABLED", "1"],
    ["TRACES_SAMPLER", "xray"],
    ...["1.5", "-1", "1%"].map((value) => ["TRACES_SAMPLER_ARG", value]),
    ["EXPORTER_OTLP_ENDPOINT", "ftp://me:secret@host", "ftp://me:***@host"],
  ];
  for (const [name, value, shown = value] of cases) {
    assert.throws(
      () => tracingShare(environmentOf({ ...ON, TRACES_SAMPLER: "traceidratio", [name]: value })),
      (error) => error instanceof UsageError && error.message.startsWith(`OTEL_${name}: "${shown}" is not`),
    );
  }
});

Deno.test("a trace arrives as a tree of spans with the times that it had", async () => {
  await using collector = startCollector();
  const { tracing, counts } = await tracingTo(`${collector.url}/base/`, JSON_PROTOCOL);
  tracing.export(TRACE);
  const request = await collector.firstRequest;
  await tracing.close();

  assert.equal(request.path, "/base/v1/traces");
  const spans = spansOfJson(request);
  const offset = (time) => Number(BigInt(time) - BigInt(TRACE.startedAt) * 1_000_000n) / 1e6;
  const rows = spans.map((span) => {
    const parent = spans.find(({ spanId }) => spanId === span.parentSpanId)?.name;
    return [
      span.name,
      parent,
      span.kind,
      span.status?.code ?? 0,
      offset(span.startTimeUnixNano),
      offset(span.endTimeUnixNano),
    ];
  });
  const [INTERNAL, SERVER, CLIENT, UNSET, ERROR] = [1, 2, 3, 0, 2];
  assert.deepEqual(rows, [
    ["query", undefined, SERVER, UNSET, 0, 30],
    ["cache", "query", INTERNAL, UNSET, 0.001, 0.003],
    ["upstream", "query", INTERNAL, UNSET, 1, 29],
    ["attempt", "upstream", CLIENT, ERROR, 2, 12],
    ["attempt", "upstream", CLIENT, UNSET, 12, 27],
  ]);
  assert.equal(new Set(spans.map(({ traceId }) => traceId)).size, 1);
  const attribute = (span, name) => span.attributes.find(({ key }) => key === name).value.stringValue;
  assert.equal(attribute(spans[0], "dns.question.name"), "www.example.");
  assert.equal(attribute(spans[3], "dnsd.upstream"), "127.0.0.1:1");
  assert.equal(counts.dropped, 0);
});

Deno.test("protobuf is the default, and closing sends every waiting trace", async () => {
  await using collector = startCollector();
  const { tracing, counts } = await tracingTo("", { EXPORTER_OTLP_TRACES_ENDPOINT: `${collector.url}/spans` });
  for (let count = 0; count < 2; count++) tracing.export(TRACE);
  await tracing.close();
  const [{ path, headers, body }] = collector.requests;
  assert.deepEqual([path, headers.get("Content-Type"), counts.dropped], ["/spans", "application/x-protobuf", 0]);
  // resource_spans, scope_spans, spans, name.
  const names = ["query", "cache", "upstream", "attempt", "attempt"];
  assert.deepEqual(protobufFields(body, [1, 2, 2, 5]).map(text), [...names, ...names]);
});

Deno.test("a collector that refuses costs counted drops", async () => {
  await using collector = startCollector(() => new Response("no", { status: 400 }));
  const { tracing, counts } = await tracingTo(collector.url);
  for (let count = 0; count < 3; count++) tracing.export(TRACE);
  await tracing.close();
  assert.deepEqual([collector.requests.length, counts.dropped], [1, 3]);
});

Deno.test("a collector that never answers gets one request, bounds the queue and does not hold up closing", async () => {
  await using collector = startCollector(() => new Promise(() => {}));
  const { tracing, counts } = await tracingTo(collector.url);
  for (let count = 0; count < MOST_WAITING_TRACES + 10; count++) tracing.export(TRACE);
  assert.equal(counts.dropped, 10);
  await collector.firstRequest;
  await tracing.close();
  assert.deepEqual([collector.requests.length, counts.dropped], [1, MOST_WAITING_TRACES + 10]);
});

Deno.test("a collector that is not running costs counted drops", async () => {
  // The port of a client's end is ours, and nothing listens on it.
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  using client = await Deno.connect(listener.addr);
  const { tracing, counts } = await tracingTo(`http://127.0.0.1:${client.localAddr.port}`);
  tracing.export(TRACE);
  await tracing.close();
  assert.equal(counts.dropped, 1);
});

Deno.test("a bundle traces too, with the headers, compression and resource that the variables give", async () => {
  await using collector = startCollector();
  const folder = Deno.makeTempDirSync();
  async function deno(args, env = {}) {
    const { success, stderr } = await new Deno.Command(Deno.execPath(), { args, env }).output();
    assert.ok(success, text(stderr));
  }
  try {
    await deno(["bundle", "-o", `${folder}/bundle.js`, `${import.meta.dirname}/trace_once.ts`]);
    await deno([
      "run",
      "--no-config",
      "--no-npm",
      "--no-prompt",
      "--allow-env",
      "--allow-net=127.0.0.1",
      `${folder}/bundle.js`,
    ], {
      OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
      OTEL_EXPORTER_OTLP_HEADERS: "x-team=dns",
      OTEL_EXPORTER_OTLP_COMPRESSION: "gzip",
      OTEL_SERVICE_NAME: "edge-dns",
      OTEL_RESOURCE_ATTRIBUTES: "site=attic",
    });
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
  const [{ headers, body }] = collector.requests;
  assert.equal(headers.get("x-team"), "dns");
  // resource_spans, resource, attributes; and in each, the key and the value's string.
  const pairs = protobufFields(gunzipSync(body), [1, 1, 1]);
  const resource = new Map(pairs.map((pair) => [[1], [2, 1]].map((path) => text(protobufFields(pair, path)[0]))));
  assert.deepEqual(["service.name", "service.version", "site"].map((key) => resource.get(key)), [
    "edge-dns",
    "1.2.3",
    "attic",
  ]);
});
