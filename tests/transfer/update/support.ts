import { parseRecordLine } from "../../../lib/local/mod.ts";
import { UpdateFailure } from "../../../lib/transfer/update/failure.ts";
import { performUpdate } from "../../../lib/transfer/update/update.ts";
import { MessageBuilder } from "../../../lib/wire/builder.ts";
import { Class, nameOfCode, Opcode, Rcode } from "../../../lib/wire/codes.ts";
import { parseType } from "../../../lib/wire/records/types.ts";
import { parseName } from "../../../lib/wire/text/names.ts";

export const APEX = [
  "lan.test. 60 SOA ns.lan.test. admin.lan.test. 7 3600 600 86400 60",
  "lan.test. 60 NS ns.lan.test.",
];

/** Each of nsupdate's words: its section, and its class without data and with data. */
const VERBS = {
  add: ["authority", Class.IN, Class.IN],
  delete: ["authority", Class.ANY, Class.NONE],
  yx: ["answer", Class.ANY, Class.IN],
  nx: ["answer", Class.NONE, Class.NONE],
};

/** `add NAME TTL TYPE DATA`, or `delete`, `yx` or `nx` with `NAME [TYPE [DATA]]`. `more` replaces fields. */
export function step(line, more = {}) {
  const [verb, name, type = "ANY", ...data] = line.split(" ");
  const [section, bare, full] = VERBS[verb];
  const record = data.length === 0
    ? { name: parseName(name), type: parseType(type), class: bare, rdata: new Uint8Array() }
    : { ...parseRecordLine([name, type, ...data].join(" ")), class: full };
  return { section, record: { ...record, ttl: verb === "add" ? record.ttl : 0, ...more } };
}

export function updateBytes(steps, zones = [{ name: "lan.test", type: "SOA" }]) {
  const builder = new MessageBuilder();
  builder.header.opcode = Opcode.UPDATE;
  for (const zone of zones) builder.question(zone);
  const all = steps.map((each) => typeof each === "string" ? step(each) : each);
  for (const wanted of ["answer", "authority"]) {
    for (const { section, record } of all) if (section === wanted) builder[section](record);
  }
  return builder.finish();
}

export async function send(store, bytes, options = {}) {
  try {
    await performUpdate(bytes, { store, mayWrite: () => true, otherZoneAt() {}, ...options });
    return { rcode: "NOERROR" };
  } catch (error) {
    if (!(error instanceof UpdateFailure)) throw error;
    return { rcode: nameOfCode(Rcode, error.rcode), text: error.message };
  }
}

/** The rcode of an update of lan.test. */
export async function update(store, ...steps) {
  return (await send(store, updateBytes(steps))).rcode;
}

/** What is served, without the SOAs. */
export function contents(sink) {
  return sink.lines.filter((line) => !line.includes(" SOA "));
}
