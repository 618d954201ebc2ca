import { LiveRecords } from "../../local/mod.ts";
import type { RecordSink, ZoneHistory } from "../../store/mod.ts";
import { report } from "../loading/configuration.ts";

/** Keeps a database's records in shared memory, so that queries never wait on it. */
export function servingSink(serve: (records: LiveRecords) => Promise<void>, history: ZoneHistory): RecordSink {
  let records = new LiveRecords();
  return {
    // Workers go on reading the old table until the new one is published.
    reset() {
      records = new LiveRecords();
      history.reset();
    },
    replace(name, rows) {
      history.note(records, name, rows);
      records.replace(name, rows);
    },
    publish(areSerialsRaised) {
      history.publish(records, areSerialsRaised);
      return serve(records);
    },
    fault: (fault) => report([fault]),
  };
}
