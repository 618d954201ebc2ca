// Choosing the UDP engine, and opening it.
import { UserError } from "../base/fault.ts";
import type { Settings } from "../config/settings.ts";
import { Descriptors } from "../net/udp/batched/descriptors.ts";
import { BatchedEngine } from "../net/udp/batched/engine.ts";
import { batchedObstacle } from "../net/udp/batched/libc.ts";
import { DatagramEngine } from "../net/udp/datagram_engine.ts";
import type { DescriptorBudget } from "../net/descriptor_budget.ts";
import type { UdpEngine } from "../net/udp/engine.ts";
import type { Counters } from "../observe/counters.ts";
import { log } from "../observe/log.ts";
import type { EngineName, Setup } from "./plan.ts";

export function chooseEngine({ io, workers }: Settings): EngineName {
  if (!Deno.listenDatagram) throw new UserError("UDP is an unstable feature of Deno: run with --unstable-net");
  const obstacle = io === "datagram" ? undefined : batchedObstacle();
  if (io !== "datagram" && !obstacle) return "batched";
  if (io === "batched") throw new UserError(`--io batched cannot be used, since ${obstacle}: use --io datagram`);
  if (obstacle) log.info("using the datagram engine, as the batched one cannot run", { reason: obstacle });
  if (workers > 1) log.info("the datagram engine serves UDP from one worker, and connections from all");
  return "datagram";
}

export function openEngine(
  { engine, memory, worker }: Setup,
  counters: Counters,
  options: { ownsThread: boolean; budget: DescriptorBudget },
): UdpEngine {
  if (engine === "datagram") return new DatagramEngine(counters, options.budget);
  return new BatchedEngine(counters, new Descriptors(memory.descriptors, worker), options);
}
