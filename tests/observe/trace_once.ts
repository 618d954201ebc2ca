// A program that sends one trace, for the test of a bundle.
import { startTracing } from "../../lib/observe/tracing/tracing.ts";
import { TRACE } from "./collector.ts";

const tracing = await startTracing((name) => Deno.env.get(name), { version: "1.2.3", onDropped: () => Deno.exit(1) });
tracing.export(TRACE);
await tracing.close();
