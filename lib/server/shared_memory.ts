// All that the threads share, beside local data. Workers are numbered from 0, and the control thread comes last.
import { Cache } from "../cache/cache.ts";
import type { Settings } from "../config/settings.ts";
import { Descriptors } from "../net/udp/batched/descriptors.ts";
import { DescriptorBudget } from "../net/descriptor_budget.ts";
import { allocateCounters } from "../observe/counters.ts";
import { SharedGauge } from "../observe/gauge.ts";
import { QueryBuffer } from "../observe/query_buffer.ts";
import { RateLimits } from "../resolve/clients/rate_limits.ts";
import { Health } from "../upstream/health.ts";

export type SharedMemory = ReturnType<typeof allocateSharedMemory>;

/** The system gives a page memory only once it is written, so what is not used costs nothing. */
export function allocateSharedMemory({ cacheSize, workers }: Pick<Settings, "cacheSize" | "workers">) {
  return {
    cache: Cache.allocate(cacheSize),
    counters: allocateCounters(workers + 1),
    health: Health.allocate(),
    limits: RateLimits.allocate(),
    waiting: SharedGauge.allocate(workers),
    connections: SharedGauge.allocate(workers),
    descriptors: Descriptors.allocate(),
    descriptorBudget: DescriptorBudget.allocate(),
    queryBuffers: Array.from({ length: workers }, () => QueryBuffer.allocate()),
  };
}
