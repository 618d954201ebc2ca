import assert from "node:assert/strict";
import * as fc from "fast-check";
import { NumberTable } from "../../lib/base/number_table.ts";

Deno.test("a number table agrees with a Map, also when keys crowd the same slots and wrap around its end", () => {
  const key = fc.tuple(fc.integer({ min: -3, max: 3 }), fc.integer({ min: -40, max: 40 })).map(([low, high]) =>
    low + high * 1024
  );
  const steps = fc.array(fc.tuple(fc.constantFrom("set", "set", "delete", "delete another"), key), { size: "large" });
  fc.assert(
    fc.property(steps, (steps) => {
      const table = new NumberTable();
      const model = new Map();
      for (const [action, key] of steps) {
        if (action === "set") table.set(key, model.set(key, {}).get(key));
        else if (action === "delete") assert.equal(table.delete(key, model.get(key) ?? {}), model.delete(key));
        else assert.equal(table.delete(key, {}), false);
      }
      for (const [, key] of steps) assert.equal(table.get(key), model.get(key));
      assert.equal(table.size, model.size);
      assert.deepEqual(new Map(table.entries()), model);
    }),
    { seed: 1, numRuns: 50 },
  );
});
