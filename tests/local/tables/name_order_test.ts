import assert from "node:assert/strict";
import * as fc from "fast-check";
import { compareNames } from "../../../lib/dnssec/canonical.ts";
import { LiveRecords } from "../../../lib/local/mod.ts";
import { NameTable } from "../../../lib/local/tables/name_table.ts";
import { RecordTable } from "../../../lib/local/tables/record_table.ts";
import { parseName, printName, Type } from "../../../lib/wire/mod.ts";

const label = fc.constantFrom("a", "aa", "b", "*", "\\000", "\\255");
const name = fc.array(label, { minLength: 1, maxLength: 3 }).map((labels) => `${labels.join(".")}.`);
const types = fc.subarray([Type.A, Type.NSEC, Type.NSEC3]);

Deno.test("the NSEC owner before a name is found after any writes, and after the table has been copied", () => {
  const writes = fc.array(fc.tuple(name, types), { maxLength: 200, size: "max" });
  fc.assert(
    fc.property(writes, fc.array(name), fc.constantFrom(0, 20_000), (writes, asked, size) => {
      const records = new LiveRecords();
      for (const [owner, types] of writes) {
        records.replace(parseName(owner), types.map((type) => ({ type, ttl: 1, rdata: new Uint8Array(size), row: 1 })));
      }
      const table = new RecordTable(new NameTable(records.shared));
      const owners = [...new Map(writes)].filter(([, types]) => types.includes(Type.NSEC))
        .map(([owner]) => parseName(owner)).sort(compareNames);
      for (const each of asked.map((text) => parseName(text))) {
        const [node, wanted] = [table.nsecOwnerBefore(each), owners.findLast((owner) => compareNames(owner, each) < 0)];
        assert.equal(node ? printName(table.names.nameOf(node)) : undefined, wanted && printName(wanted));
      }
    }),
    { seed: 4034, numRuns: 60 },
  );
});
