// The program of the thread that owns the history's file.
import { reasonOf } from "../../base/fault.ts";
import { log } from "../../observe/log.ts";
import { captureStrayOutput } from "../../observe/stray_output.ts";
import type { FromThread, ToThread } from "./handle.ts";
import { HistoryStore } from "./store.ts";

const port = self as unknown as Pick<Worker, "postMessage" | "onmessage">;
const post = (message: FromThread) => port.postMessage(message);
let store: HistoryStore;

log.sink = (entry) => post({ log: entry });
captureStrayOutput((error) => post({ death: reasonOf(error) }));

port.onmessage = ({ data }: MessageEvent<ToThread>) => {
  if ("open" in data) return void (store = new HistoryStore(data.open));
  try {
    post({ value: Reflect.apply(store[data.method], store, data.args) });
  } catch (error) {
    post({ error });
  }
};
