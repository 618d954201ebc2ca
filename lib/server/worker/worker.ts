// A serving thread's program: it runs one service, and does as the control thread says.
import { eventLoop } from "../../base/event_loop.ts";
import { reasonOf, UserError } from "../../base/fault.ts";
import { Count, Counters } from "../../observe/counters.ts";
import { log } from "../../observe/log.ts";
import { captureStrayOutput } from "../../observe/stray_output.ts";
import { collectGarbage, SHRINK_AFTER_START_MS, shrinkHeap } from "../../base/garbage.ts";
import type { Call, Death, Notice, Result, WorkerCalls, ZoneCall } from "../protocol.ts";
import { Service } from "./service.ts";

/** Past these, a busy control thread costs lines and traces, and never memory. */
const MAX_BACKLOG_FOR_LOG = 10_000;
const MAX_BACKLOG_FOR_TRACES = 2000;

const port = self as unknown as Pick<Worker, "postMessage" | "onmessage">;
let service: Service;

// Left to Deno, a worker's death would be printed as plain text.
captureStrayOutput((error) => port.postMessage({ death: reasonOf(error) } satisfies Death));

const unsettled = new Map<number, (result: Result) => void>();
let lastTicket = 0;

function askControl<Value>(method: ZoneCall["method"], argument: ZoneCall["argument"]): Promise<Value> {
  return new Promise((resolve, reject) => {
    unsettled.set(++lastTicket, (result) => "error" in result ? reject(result.error) : resolve(result.value as Value));
    port.postMessage({ ticket: lastTicket, method, argument } satisfies ZoneCall);
  });
}

/** The plans that have come since a collection was last scheduled. */
let uncollected = 0;

/**
 * Shared memory is freed once no thread holds it, and a worker that makes no garbage would hold it for ever. Each
 * transfer of a secondary zone brings a plan, so those that come together share a collection.
 */
function collectAfter(milliseconds: number): void {
  if (uncollected++ > 0) return;
  setTimeout(() => {
    const hasLaterPlans = uncollected > 1;
    uncollected = 0;
    collectGarbage();
    if (hasLaterPlans) collectAfter(milliseconds);
  }, milliseconds);
}

const calls: WorkerCalls = {
  async open(setup, plan, revision, backlog) {
    const counters = new Counters(setup.memory.counters, setup.worker);
    const notify = (notice: Notice, limit: number, dropped: number) => {
      if (Atomics.load(backlog, 0) >= limit) return counters.add(dropped);
      Atomics.add(backlog, 0, 1);
      port.postMessage(notice);
    };
    log.level = plan.settings.logLevel;
    log.sink = (entry) => notify({ log: entry }, MAX_BACKLOG_FOR_LOG, Count.droppedLogLines);
    service = await Service.open(setup, plan, revision, {
      ownsThread: true,
      zones: {
        begin: (request) => askControl("begin", request),
        more: (transfer) => askControl("more", transfer),
        abandon: (transfer) => askControl("abandon", transfer),
      },
      exportTrace: (trace) => notify({ trace }, MAX_BACKLOG_FOR_TRACES, Count.droppedTraces),
    });
    // What has been opened of libc goes on working, and nothing further can be.
    Deno.permissions.revokeSync({ name: "ffi" });
    setTimeout(shrinkHeap, SHRINK_AFTER_START_MS);
  },
  async apply(plan, revision) {
    log.level = plan.settings.logLevel;
    await service.apply(plan, revision);
    collectAfter(plan.settings.queryTimeoutSecs * 1000);
  },
  settle(result) {
    unsettled.get(result.id)?.(result);
    unsettled.delete(result.id);
  },
  advance: (revision) => service.advance(revision),
  listenOnStreams: (bindings) => service.listenOnStreams(bindings),
  listenOnUdp: (bindings) => service.listenOnUdp(bindings),
  explain: (asked) => service.explain(asked),
  addressesOf: (host) => service.addressesOf(host),
  close: () => service.close(),
};

port.onmessage = ({ data: { id, method, args } }: MessageEvent<Call>) => {
  eventLoop.isWanted = true;
  Promise.try(() => Reflect.apply(calls[method], calls, args)).then(
    (value) => port.postMessage({ id, value } satisfies Result),
    (error) => port.postMessage({ id, error, isUserError: error instanceof UserError } satisfies Result),
  );
};
