// What the upstreams in the settings stand for on this machine.
import { identityOf, type Listen, type UpstreamSpec } from "../../config/values/endpoints.ts";
import { type Fault, UserError } from "../../base/fault.ts";
import type { UpstreamChoice } from "../../config/values/kinds.ts";
import { isIpText, isLoopbackHost, isWildcardHost } from "../../config/values/network.ts";
import { readResolvConf } from "../../config/resolv_conf.ts";
import type { Settings } from "../../config/settings.ts";
import { type LocalData, LocalLoader, LocalNames } from "../../local/mod.ts";
import { statOf } from "../../local/files/paths.ts";
import { UPSTREAM_SLOTS } from "../../observe/counters.ts";
import { specsOf } from "../../upstream/upstreams.ts";
import { printIp } from "../../wire/text/addresses.ts";
import { parseName } from "../../wire/text/names.ts";
import { Type } from "../../wire/records/types.ts";
import { covers } from "../control/ports.ts";

/** The second lists the real servers on a machine where systemd-resolved runs. */
export const RESOLV_CONFS = ["/etc/resolv.conf", "/run/systemd/resolve/resolv.conf"];
const SYSTEM_HOSTS = "/etc/hosts";
const MAX_UPSTREAMS = UPSTREAM_SLOTS / 2;

function choicesIn({ views }: Settings): UpstreamChoice[] {
  return views.flatMap((view) => [...view.resolver, ...view.fallback, ...view.forward.map((rule) => rule.upstream)]);
}

/** Each once, by its identity. */
export function upstreamsIn(settings: Settings, system: readonly UpstreamSpec[]): Map<string, UpstreamSpec> {
  return new Map(choicesIn(settings).flatMap((each) => specsOf(each, system)).map((spec) => [identityOf(spec), spec]));
}

export function usesSystem(settings: Settings): boolean {
  return choicesIn(settings).includes("system");
}

/**
 * The system's name servers, other than this one. None may be listed yet, as before DHCP has answered.
 * Throws a `UserError` where waiting would not help.
 */
export function systemServers(
  { listen }: Settings,
  paths: readonly string[] = RESOLV_CONFS,
): { servers: UpstreamSpec[]; warnings: Fault[] } {
  const warnings: Fault[] = [];
  let listsOurself = false;
  for (const path of paths.filter((each, index) => index === 0 || statOf(each))) {
    const listed = readResolvConf(path);
    warnings.push(...listed.warnings);
    const servers = listed.servers.filter((server) => !isOurself(server, listen));
    if (servers.length > 0) return { servers, warnings };
    listsOurself ||= listed.servers.length > 0;
  }
  if (listsOurself || Deno.build.os === "windows") {
    throw new UserError(`${paths[0]}: lists no name server other than this one: give --resolver an address`);
  }
  warnings.push({ place: paths[0], message: "lists no name server yet, and is read again when it changes" });
  return { servers: [], warnings };
}

export function* upstreamFaults(
  settings: Settings,
  system: readonly UpstreamSpec[],
  valuePlaces: ReadonlyMap<unknown, string>,
): Generator<Fault> {
  if (upstreamsIn(settings, system).size > MAX_UPSTREAMS) {
    yield { place: settings.config ?? "", message: `there can be at most ${MAX_UPSTREAMS} upstreams` };
  }
  for (
    const value of new Set(settings.views.flatMap((view) => [...view.resolver, ...view.fallback, ...view.forward]))
  ) {
    const spec = typeof value === "object" && "upstream" in value ? value.upstream : value;
    if (typeof spec === "string" || !isOurself(spec, settings.listen)) continue;
    const message = `the upstream ${spec.label} is this server, which would ask itself: name another`;
    yield { place: valuePlaces.get(value) ?? "", message };
  }
}

/** How to find the upstreams that are given by name, without the system's resolver, which may be this server. */
export function planBootstrap(settings: Settings, system: readonly UpstreamSpec[], own: LocalData) {
  const named = upstreamsIn(settings, system).values().filter(({ protocol }) => protocol !== "root").map(({ host }) =>
    host
  ).filter((host) => !isIpText(host))
    .toArray();
  if (named.length === 0) return { bootstrap: [], addresses: new Map<string, string[]>() };
  const [systemHosts] = new LocalLoader().load([{ record: [], hosts: [SYSTEM_HOSTS], zone: [] }]).data;
  const addresses = new Map(named.map((host) => {
    const ours = addressesIn(own, host);
    return [host, ours.length > 0 ? ours : addressesIn(systemHosts, host)];
  }));
  if (settings.bootstrap.length > 0) return { bootstrap: settings.bootstrap, addresses };
  const given = [...settings.resolver, ...settings.fallback].flatMap((each) => specsOf(each, system));
  const byAddress = given.filter(({ host, protocol }) => isIpText(host) && protocol !== "json");
  // With `--resolver none` nothing is to leave by a way that the user has not named.
  const ofSystem = settings.resolver.includes("none") ? [] : systemServersIfAny(settings);
  return { bootstrap: [...byAddress, ...ofSystem], addresses };
}

function systemServersIfAny(settings: Settings): UpstreamSpec[] {
  try {
    return systemServers(settings).servers;
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return [];
  }
}

export function addressesIn(data: LocalData, host: string): string[] {
  const [names, name] = [new LocalNames(data), parseName(host)];
  return [Type.A, Type.AAAA].flatMap((type) =>
    ((names.single(name, type) ?? names.zone(name, type))?.answers ?? [])
      .filter((record) => record.type === type).map(({ rdata }) => printIp(rdata))
  );
}

function isOurself({ protocol, host, port }: UpstreamSpec, listens: readonly Listen[]): boolean {
  const listening = protocol === "udp" || protocol === "tcp" ? "dns" : protocol;
  return listens.some((listen) => {
    if (listen.protocol !== listening || listen.port !== port) return false;
    if (isWildcardHost(listen.host)) return covers(listen.host, host) && isOnThisMachine(host);
    return listen.host === host || isLoopbackHost(listen.host) && (host === "localhost" || isWildcardHost(host));
  });
}

function isOnThisMachine(host: string): boolean {
  if (isLoopbackHost(host) || isWildcardHost(host)) return true;
  const seesInterfaces = Deno.permissions.querySync({ name: "sys", kind: "networkInterfaces" }).state === "granted";
  return seesInterfaces && Deno.networkInterfaces().some(({ address }) => address === host);
}
