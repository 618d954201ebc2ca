// The addresses of hosts that dnsd itself connects to. The system's resolver may be this server, not yet serving.
import { isIpText, isWildcardHost } from "../../config/values/network.ts";
import { DatagramEngine } from "../../net/udp/datagram_engine.ts";
import { DescriptorBudget } from "../../net/descriptor_budget.ts";
import { systemClock } from "../../base/clock.ts";
import type { Counters } from "../../observe/counters.ts";
import { reasonOf } from "../../base/fault.ts";
import type { HostLookup } from "../../base/host_lookup.ts";
import { Bootstrap } from "../../upstream/transports/bootstrap.ts";
import { specsOf, type UpstreamPlan } from "../../upstream/upstreams.ts";
import { foldName, type WireName } from "../../wire/name.ts";
import { parseName, printName } from "../../wire/text/names.ts";
import type { Plan } from "../plan.ts";
import { addressesIn } from "../loading/upstream_plan.ts";

/** How long the system's resolver is awaited before the upstreams are asked as well. */
const SYSTEM_WAIT_MS = 1000;

type Sources = Pick<Plan, "settings" | "local"> & { upstreams: Omit<UpstreamPlan, "slots"> };

/**
 * Looks in our own records, then asks the system, which knows its hosts file and search list, and then the upstreams.
 * It works on any thread, and holds nothing open between lookups. `current` is read each time, to follow reloads.
 */
export function hostLookup(current: () => Sources, counters: Counters, system = askSystem): HostLookup {
  return async (host) => {
    if (isIpText(host)) return [host];
    const sources = current();
    const own = addressesIn(sources.local[sources.local.length - 1], host);
    if (own.length > 0) return own;
    const ofSystem = system(host);
    const late = Promise.withResolvers<undefined>();
    const cancel = systemClock.after(SYSTEM_WAIT_MS, () => late.resolve(undefined));
    const found = await Promise.race([ofSystem.catch(() => undefined), late.promise]).finally(cancel);
    return found ?? Promise.any([ofSystem, askUpstreams(host, sources, counters)]).catch(({ errors }) => {
      throw new Error(errors.map(reasonOf).join("; "));
    });
  };
}

async function askSystem(host: string): Promise<string[]> {
  const { lookup } = await import("node:dns/promises");
  // 0.0.0.0 is how a blocklist answers, and would lead to this machine.
  const found = (await lookup(host, { all: true })).map(({ address }) => address).filter((ip) => !isWildcardHost(ip));
  if (found.length === 0) throw new Error(`${host} is blocked`);
  return found;
}

async function askUpstreams(host: string, { settings, upstreams }: Sources, counters: Counters): Promise<string[]> {
  const servers = choicesFor(host, settings).flatMap((choice) => specsOf(choice, upstreams.system))
    .filter(({ protocol }) => protocol !== "json" && protocol !== "root");
  // These few sockets come out of the descriptors that the workers' budget leaves aside.
  const engine = new DatagramEngine(counters, new DescriptorBudget());
  const parts = { engine, clock: systemClock, roots: upstreams.roots };
  const ownAddresses = (name: string) => upstreams.addresses.get(name) ?? [];
  const bootstrap = new Bootstrap({ ...parts, servers, ownAddresses });
  try {
    return await bootstrap.addressesOf(host);
  } finally {
    bootstrap.close();
    await engine.close();
  }
}

/** A name under a forwarding rule goes nowhere else. */
function choicesFor(host: string, { forward, bootstrap, resolver, fallback }: Sources["settings"]) {
  const dotted = (name: WireName) => `.${printName(foldName(name))}`.replace(/\.*$/, ".");
  const rules = forward.map(({ domain, upstream }) => ({ suffix: dotted(domain), upstream }))
    .filter(({ suffix }) => dotted(parseName(host)).endsWith(suffix));
  const longest = Math.max(...rules.map(({ suffix }) => suffix.length));
  if (rules.length > 0) return rules.filter(({ suffix }) => suffix.length === longest).map(({ upstream }) => upstream);
  return bootstrap.length > 0 ? bootstrap : [...resolver, ...fallback];
}
