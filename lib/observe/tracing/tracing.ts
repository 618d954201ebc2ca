// Whether and where to trace, from the standard OTEL_* variables. Nothing here loads the OpenTelemetry SDK.
import { type Fault, UsageError } from "../../base/fault.ts";
import type { HostLookup } from "../../base/host_lookup.ts";
import { redactUrl } from "../../base/secrets.ts";
import { shown } from "../../wire/errors.ts";
import type { Collector } from "./span_exporter.ts";
import type { QueryTrace } from "../trace.ts";
import { TraceQueue } from "./trace_queue.ts";

type Environment = (name: string) => string | undefined;

export interface Tracing {
  export(trace: QueryTrace): void;
  /** Sends what is waiting, for a second at most. A request that is still unanswered may keep the event loop alive. */
  close(): Promise<void>;
}

const DEFAULT_ENDPOINT = "http://localhost:4318";
const PROTOCOLS = ["http/protobuf", "http/json"];
// A DNS query carries no parent span, so each parent-based sampler is its root sampler.
const SAMPLERS = ["always_on", "always_off", "traceidratio"].flatMap((name) => [name, `parentbased_${name}`]);

/** The first of these variables that is set. To OpenTelemetry, an empty one is not. */
function firstSet(environment: Environment, ...names: string[]): { name: string; value: string } | undefined {
  return names.map((name) => ({ name, value: environment(name)?.trim() ?? "" })).find(({ value }) => value);
}

function choice(environment: Environment, names: string[], choices: string[]): string | undefined {
  const given = firstSet(environment, ...names);
  if (!given || choices.includes(given.value.toLowerCase())) return given?.value.toLowerCase();
  throw new UsageError(`${given.name}: ${shown(given.value)} is not supported: use one of ${choices.join(", ")}`);
}

function otlpNames(option: string): string[] {
  return [`OTEL_EXPORTER_OTLP_TRACES_${option}`, `OTEL_EXPORTER_OTLP_${option}`];
}

function collectorOf(environment: Environment): Collector {
  const { name, value } = firstSet(environment, ...otlpNames("ENDPOINT")) ?? { name: "", value: DEFAULT_ENDPOINT };
  const url = URL.parse(value);
  if (!url || !/^https?:$/.test(url.protocol)) {
    throw new UsageError(
      `${name}: ${shown(redactUrl(value))} is not an HTTP URL: write one such as ${DEFAULT_ENDPOINT}`,
    );
  }
  // The variable for traces is the whole URL. The general one is a base for every signal.
  if (!name.includes("TRACES")) url.pathname = url.pathname.replace(/\/?$/, "/v1/traces");
  const protocol = firstSet(environment, ...otlpNames("PROTOCOL"))?.value.toLowerCase();
  const [ca, cert, key] = ["CERTIFICATE", "CLIENT_CERTIFICATE", "CLIENT_KEY"]
    .map((option) => firstSet(environment, ...otlpNames(option))?.value);
  return { url: url.href, isJson: protocol === "http/json", tlsFiles: { ca, cert, key } };
}

function isAskedFor(environment: Environment): boolean {
  return firstSet(environment, "OTEL_TRACES_EXPORTER", ...otlpNames("ENDPOINT")) !== undefined &&
    choice(environment, ["OTEL_SDK_DISABLED"], ["true", "false"]) !== "true" &&
    choice(environment, ["OTEL_TRACES_EXPORTER"], ["otlp", "none"]) !== "none";
}

/** A platform may set gRPC for all its programs, which must not keep a name server from starting. */
export function tracingWarnings(environment: Environment): Fault[] {
  const given = firstSet(environment, ...otlpNames("PROTOCOL"));
  if (!given || PROTOCOLS.includes(given.value.toLowerCase()) || !isAskedFor(environment)) return [];
  const remedy = `use ${PROTOCOLS.join(" or ")}, with the collector's HTTP port`;
  return [{ place: given.name, message: `${shown(given.value)} is not supported, so nothing is traced: ${remedy}` }];
}

/** The share of queries to trace, which is 0 when tracing is off. Throws a `UsageError` for a bad variable. */
export function tracingShare(environment: Environment): number {
  if (!isAskedFor(environment) || tracingWarnings(environment).length > 0) return 0;
  collectorOf(environment);
  const sampler = choice(environment, ["OTEL_TRACES_SAMPLER"], SAMPLERS) ?? "always_on";
  if (!sampler.endsWith("traceidratio")) return sampler.endsWith("always_on") ? 1 : 0;
  const given = firstSet(environment, "OTEL_TRACES_SAMPLER_ARG")?.value ?? "1";
  const share = Number(given);
  if (share >= 0 && share <= 1) return share;
  throw new UsageError(`OTEL_TRACES_SAMPLER_ARG: ${shown(given)} is not a share: write 0 to 1, such as 0.01`);
}

/** `onDropped` is called once for each trace that does not reach the collector. */
export async function startTracing(
  environment: Environment,
  options: { version: string; onDropped(): void; lookup?: HostLookup },
): Promise<Tracing> {
  const collector = collectorOf(environment);
  const { SpanExporter } = await import("./span_exporter.ts");
  return new TraceQueue(new SpanExporter(collector, options.version, options.lookup), options.onDropped);
}
