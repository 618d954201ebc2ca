/**
 * dnsd as a library: the wire format, the zone parser, and a server inside your own program.
 *
 * @module
 */
export { parseZone } from "./local/zones/parser.ts";
export { type RunningServer, type ServerOptions, startServer } from "./server/embedded.ts";
export type { CustomStage, StageAnswer, StageQuery } from "./server/worker/program_stage.ts";
export * from "./wire/mod.ts";
