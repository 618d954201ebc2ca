// `--allow-net`. A thread cannot narrow its own permissions, so the command runs in a worker that has fewer.
import { reasonOf, UsageError } from "../base/fault.ts";
import { workerModule } from "../base/worker_module.ts";
import type { Settings } from "../config/settings.ts";
import { type Endpoint, printEndpoint } from "../config/values/endpoints.ts";
import { endpointOfList } from "../config/values/list_source.ts";
import { isWildcardHost } from "../config/values/network.ts";
import { raiseDescriptorLimit } from "../net/descriptor_limit.ts";
import { readingsByUrl } from "../server/downloads/subscriptions.ts";
import type { Signal, Surroundings } from "./invocation.ts";

export type ToNarrowed = { args: readonly string[] } | { signal: Signal };
export type FromNarrowed = { listensFor: Signal } | { status: number };

/** Sockets for upstream queries are bound to a port of the system's choice, which Deno checks as well. */
export const ANY_LOCAL_PORT: readonly string[] = ["0.0.0.0:0", "[::]:0"];

export function runNarrowed(args: readonly string[], settings: Settings, { onSignal }: Surroundings): Promise<number> {
  raiseDescriptorLimit(); // The narrowed thread cannot.
  const worker = startWorker(settings);
  const post = (message: ToNarrowed) => worker.postMessage(message);
  post({ args });
  return new Promise((resolve) => {
    worker.onmessage = ({ data }: MessageEvent<FromNarrowed>) => {
      if ("status" in data) resolve(data.status);
      else onSignal(data.listensFor, () => post({ signal: data.listensFor }));
    };
  });
}

/** On a wildcard, the datagram engine binds each interface too, to reply from the address that was asked. */
function withInterfaces(endpoint: Endpoint): Endpoint[] {
  const seesInterfaces = Deno.permissions.querySync({ name: "sys", kind: "networkInterfaces" }).state === "granted";
  const interfaces = seesInterfaces && isWildcardHost(endpoint.host) ? Deno.networkInterfaces() : [];
  return [endpoint, ...interfaces.map(({ address }) => ({ host: address, port: endpoint.port }))];
}

function startWorker({ allowNet, listen, admin, views }: Settings): Worker {
  const lists = [...readingsByUrl(views).keys()].map((url) => printEndpoint(endpointOfList(new URL(url))));
  const own = [...[...listen.flatMap(withInterfaces), ...admin ? [admin] : []].map(printEndpoint), ...ANY_LOCAL_PORT];
  const net = [
    ...allowNet.flatMap((hosts) => hosts.split(",")).map((host) => host.trim()).filter(Boolean),
    ...own,
    ...lists,
  ];
  // Through libc it could open sockets that Deno knows nothing of.
  const permissions = { net, ffi: false, run: false, import: false };
  const inherited = { read: "inherit", write: "inherit", env: "inherit", sys: "inherit" } as const;
  try {
    const deno = { permissions: { ...permissions, ...inherited } };
    return new Worker(workerModule("./narrowed.ts", import.meta.url), { type: "module", name: "control", deno });
  } catch (error) {
    throw new UsageError(`--allow-net cannot be set to ${allowNet.join(",")}: ${reasonOf(error)}`);
  }
}
