// Finished traces to spans, and spans to a collector. This is the only file that knows the OpenTelemetry SDK.
import {
  type Context,
  ROOT_CONTEXT,
  SpanKind,
  SpanStatusCode,
  trace as contexts,
  type Tracer,
} from "@opentelemetry/api";
import { OTLPTraceExporter as JsonExporter } from "@opentelemetry/exporter-trace-otlp-http";
import { OTLPTraceExporter as ProtobufExporter } from "@opentelemetry/exporter-trace-otlp-proto";
import { defaultResource, detectResources, envDetector, resourceFromAttributes } from "@opentelemetry/resources";
import { AlwaysOnSampler, type ReadableSpan, TracerProvider } from "@opentelemetry/sdk-trace";
import { reasonOf } from "../../base/fault.ts";
import { type HostLookup, lookupOption } from "../../base/host_lookup.ts";
import { log } from "../log.ts";
import type { QueryTrace, StepFacts } from "../trace.ts";

export interface Collector {
  url: string;
  isJson: boolean;
  /** The paths of PEM files. */
  tlsFiles: { ca?: string; cert?: string; key?: string };
}

/** Facts that OpenTelemetry's semantic conventions have a name for. The rest go under `dnsd.`. */
const STANDARD_NAMES: Record<string, string> = { name: "dns.question.name", client: "client.address" };

export class SpanExporter {
  readonly #exporter: JsonExporter | ProtobufExporter;
  readonly #tracer: Tracer;
  readonly #ended: ReadableSpan[] = [];

  /** Headers, compression and the resource are read by the SDK, from this process's variables. */
  constructor({ url, isJson, tlsFiles }: Collector, version: string, lookup?: HostLookup) {
    const httpAgentOptions = { keepAlive: true, ...readTlsFiles(tlsFiles), ...lookupOption(lookup) };
    this.#exporter = new (isJson ? JsonExporter : ProtobufExporter)({ url, httpAgentOptions });
    const done = () => Promise.resolve();
    this.#tracer = new TracerProvider({
      resource: defaultResource()
        .merge(resourceFromAttributes({ "service.name": "dnsd", "service.version": version }))
        .merge(detectResources({ detectors: [envDetector] })),
      // The workers have sampled already.
      sampler: new AlwaysOnSampler(),
      spanProcessors: [{ onStart() {}, onEnd: (span) => this.#ended.push(span), forceFlush: done, shutdown: done }],
    }).getTracer("dnsd", version);
  }

  send(traces: QueryTrace[]): Promise<void> {
    for (const trace of traces) this.#replay(trace);
    return new Promise((resolve, reject) => {
      this.#exporter.export(this.#ended.splice(0), ({ error }) => error ? reject(error) : resolve());
    });
  }

  close(): Promise<void> {
    return this.#exporter.shutdown();
  }

  #replay({ startedAt, durationMs, facts, steps }: QueryTrace): void {
    const record = (name: string, kind: SpanKind, part: TimedFacts, parent: Context): Context => {
      const options = { kind, startTime: timeOf(startedAt, part.startMs), attributes: attributesOf(part.facts) };
      const span = this.#tracer.startSpan(name, options, parent);
      if (part.detail) span.setAttribute("dnsd.detail", part.detail);
      if (part.facts.rcode === "SERVFAIL" || part.facts.error) span.setStatus({ code: SpanStatusCode.ERROR });
      span.end(timeOf(startedAt, part.startMs + part.durationMs));
      return contexts.setSpan(parent, span);
    };
    const query = record("query", SpanKind.SERVER, { startMs: 0, durationMs, facts }, ROOT_CONTEXT);
    const earlier: Context[] = [];
    for (const step of steps) {
      const kind = step.name === "attempt" ? SpanKind.CLIENT : SpanKind.INTERNAL;
      earlier.push(record(step.name, kind, step, earlier[step.parent] ?? query));
    }
  }
}

/** The SDK reads these only for an agent of its own, which takes no lookup. */
function readTlsFiles(files: Collector["tlsFiles"]): Collector["tlsFiles"] {
  return Object.fromEntries(
    Object.entries(files).flatMap(([option, file]) => {
      try {
        return file ? [[option, Deno.readTextFileSync(file)]] : [];
      } catch (error) {
        log.warning("a TLS file for the trace collector is ignored", { file, reason: reasonOf(error) });
        return [];
      }
    }),
  );
}

interface TimedFacts {
  startMs: number;
  durationMs: number;
  facts: StepFacts;
  detail?: string;
}

function attributesOf(facts: StepFacts): StepFacts {
  return Object.fromEntries(Object.entries(facts).map(([key, value]) => [STANDARD_NAMES[key] ?? `dnsd.${key}`, value]));
}

/** Seconds and nanoseconds. Adding the offset to the date first would round away a stage of a microsecond. */
function timeOf(date: number, offsetMs: number): [number, number] {
  const nanoseconds = Math.round((date % 1000 + offsetMs) * 1e6);
  return [Math.floor(date / 1000) + Math.floor(nanoseconds / 1e9), nanoseconds % 1e9];
}
