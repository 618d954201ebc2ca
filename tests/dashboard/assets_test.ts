import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { ASSETS } from "../../lib/admin/http/assets.ts";
import { ROOT } from "../support/dnsd.ts";

Deno.test("every script of the dashboard is served, under a name of its own", () => {
  const paths = readdirSync(join(ROOT, "lib/admin/dashboard"), { recursive: true });
  const scripts = paths.filter((path) => path.endsWith(".js")).map((path) => basename(path));
  const served = [...ASSETS.keys()].filter((name) => name.endsWith(".js") && !/^(preact|uplot)/.test(name));
  assert.deepEqual(served.sort(), scripts.sort());
});
