// Where the store runs. A file gets a thread of its own, so that a slow disk or a long search holds up nothing else.
// A store in memory is small and quick, and runs here.
import { waitAtMost } from "../../base/wait.ts";
import { workerModule } from "../../base/worker_module.ts";
import { log, type LogEntry } from "../../observe/log.ts";
import { HistoryStore, type StoreOptions } from "./store.ts";

const CLOSE_LIMIT_MS = 10_000;

type Method = keyof HistoryStore;

export type ToThread = { open: StoreOptions } | { method: Method; args: unknown[] };
/** Calls are answered in their order. */
export type FromThread = { value: unknown } | { error: unknown } | { log: LogEntry } | { death: string };

export class StoreHandle {
  readonly #options: StoreOptions;
  readonly #unanswered: (PromiseWithResolvers<unknown> & { method: Method; args: unknown[] })[] = [];
  #store: HistoryStore | Worker;

  constructor(options: StoreOptions) {
    this.#options = options;
    this.#store = options.path ? this.#startThread() : new HistoryStore(options);
  }

  call<Name extends Method>(method: Name, ...args: Parameters<HistoryStore[Name]>) {
    return this.#send(method, args) as Promise<ReturnType<HistoryStore[Name]>>;
  }

  async close(now: number): Promise<void> {
    await waitAtMost(CLOSE_LIMIT_MS, this.call("close", now));
    if (this.#store instanceof Worker) this.#store.terminate();
  }

  #send(method: Method, args: unknown[]): Promise<unknown> {
    const store = this.#store;
    if (store instanceof HistoryStore) return Promise.try(() => Reflect.apply(store[method], store, args));
    const answer = Promise.withResolvers<unknown>();
    this.#unanswered.push({ ...answer, method, args });
    store.postMessage({ method, args } satisfies ToThread);
    return answer.promise;
  }

  #startThread(): Worker {
    const worker = new Worker(workerModule("./history_thread.ts", import.meta.url), {
      type: "module",
      name: "history",
      deno: { permissions: { read: "inherit", write: "inherit" } },
    });
    worker.onmessage = ({ data }: MessageEvent<FromThread>) => {
      if ("log" in data) log.write(data.log);
      else if ("death" in data) this.#goOnInMemory(data.death);
      else if ("error" in data) this.#unanswered.shift()?.reject(data.error);
      else this.#unanswered.shift()?.resolve(data.value);
    };
    worker.onerror = (event) => {
      event.preventDefault();
      this.#goOnInMemory(event.message);
    };
    worker.postMessage({ open: this.#options } satisfies ToThread);
    return worker;
  }

  #goOnInMemory(reason: string): void {
    if (this.#store instanceof HistoryStore) return;
    this.#store.terminate();
    log.error("the history is kept in memory alone", { path: this.#options.path, reason });
    this.#store = new HistoryStore({ ...this.#options, path: undefined, fault: `its thread ended: ${reason}` });
    for (const { method, args, resolve } of this.#unanswered.splice(0)) resolve(this.#send(method, args));
  }
}
