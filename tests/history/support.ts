import { HistoryStore } from "../../lib/history/storage/store.ts";
import { SOURCE_NAMES } from "../../lib/observe/labels.ts";
import { tempFolder } from "../support/dnsd.ts";

export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
export const NOW = Date.UTC(2030, 0, 9, 12, 31);

export function query(fields = {}) {
  const usual = { client: "10.0.0.1", transport: "udp", name: "www.example.", type: "A", rcode: "NOERROR" };
  return { time: NOW, ...usual, source: "cache", durationMs: 0.25, ...fields };
}

export function batchOf(entries) {
  const totals = SOURCE_NAMES.map((name) => entries.filter(({ source }) => source === name).length);
  return { entries, totals, isSample: false };
}

/** A store on a file of its own. `before` gets the file's path before it is opened. */
export function storeOnDisk({ before = () => {}, ...options } = {}) {
  const folder = tempFolder();
  const path = `${folder.path}/history.db`;
  const open = () => new HistoryStore({ path, keepMs: 7 * DAY, mostBytes: 2 ** 30, ...options });
  before(path);
  return {
    path,
    store: open(),
    add(entries, now = NOW) {
      this.store.add(batchOf(entries), now);
    },
    rows(filter = {}, now = NOW) {
      return this.store.page({ limit: 1000, ...filter }, now).queries;
    },
    overview(range, client = "", now = NOW) {
      return this.store.overview({ range, client }, now);
    },
    restart(now = NOW, meanwhile = () => {}) {
      this.store.close(now);
      meanwhile();
      this.store = open();
    },
    [Symbol.dispose]() {
      this.store.close(NOW);
      folder[Symbol.dispose]();
    },
  };
}

export function textOf(path) {
  return new TextDecoder("latin1").decode(Deno.readFileSync(path));
}
