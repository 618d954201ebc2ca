// Keeps the shares of file descriptors fitted to the limit, which can be changed from outside, and to the settings.
import type { Settings } from "../../config/settings.ts";
import type { DescriptorBudget } from "../../net/descriptor_budget.ts";
import { DescriptorLimit } from "../../net/descriptor_limit.ts";
import { log } from "../../observe/log.ts";

const TICK_MS = 1000;

export function watchDescriptors(budget: DescriptorBudget, settings: () => Settings): Disposable {
  const source = DescriptorLimit.open();
  let warnedOf: number | undefined;
  const refit = () => {
    const { workers, listen, maxConnections } = settings();
    const limit = source?.read() ?? Infinity;
    const connections = budget.fit(limit, { workers, listeners: listen.length, maxConnections });
    if (connections < maxConnections && limit !== warnedOf) {
      const remedy = "raise the hard limit (ulimit -Hn, LimitNOFILE), or lower --max-connections";
      log.warning("file descriptors allow fewer connections than --max-connections", { limit, connections, remedy });
    }
    warnedOf = connections < maxConnections ? limit : undefined;
    budget.tick();
  };
  refit();
  const timer = setInterval(refit, TICK_MS);
  return {
    [Symbol.dispose]() {
      clearInterval(timer);
      source?.[Symbol.dispose]();
    },
  };
}
