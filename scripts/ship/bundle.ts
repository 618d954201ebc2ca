// The program as plain scripts in one folder, which need neither the checkout nor npm.
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { ROOT, run, writeFile } from "./script.ts";

/** `workerModule` of lib/base/worker_module.ts looks for these names beside the main script. */
export const WORKERS = {
  "worker.js": "lib/server/worker/worker.ts",
  "narrowed.js": "lib/cli/narrowed.ts",
  "history_thread.js": "lib/history/storage/history_thread.ts",
};

/** Only libraries are larger. Each thread holds the text of every script that it might load, so those are minified. */
const LARGE_SCRIPT = 200_000;

/** Returns the folder. What the sources import lazily becomes a script of its own, and stays lazy. */
export async function bundle(scratch: string): Promise<string> {
  const folder = join(scratch, "program");
  // The bundler mirrors its entries' folders, so they are gathered in one.
  const entries = Object.entries({ "main.js": "main.ts", ...WORKERS }).map(([name, source]) => {
    const entry = join(scratch, "entries", name);
    writeFile(entry, `import ${JSON.stringify(pathToFileURL(join(ROOT, source)))};\n`);
    return entry;
  });
  const flags = ["--config", join(ROOT, "deno.json"), "--code-splitting", "--outdir", folder];
  await run(Deno.execPath(), ["bundle", ...flags, ...entries], { cwd: ROOT });
  for (const { name } of Deno.readDirSync(folder)) {
    const path = join(folder, name);
    const script = tidy(Deno.readTextFileSync(path));
    Deno.writeTextFileSync(path, script);
    if (script.length > LARGE_SCRIPT) await minify(path);
  }
  return folder;
}

/**
 * `deno run` keeps, in each thread, the text of every script that it can see being imported: 3 MiB. One whose name is
 * worked out is read only when it is needed, which takes the permission to read it.
 */
export function hideLazyImports(folder: string): void {
  for (const { name } of Deno.readDirSync(folder)) {
    const path = join(folder, name);
    const script = Deno.readTextFileSync(path);
    Deno.writeTextFileSync(path, script.replace(/\bimport\(("\.\/[\w-]+\.js")\)/g, "import(String($1))"));
  }
}

async function minify(path: string): Promise<void> {
  const flags = [
    "--no-config",
    "--minify",
    "--keep-names",
    "--external=./*",
    "--external=@*",
    "--output",
    `${path}.min.js`,
  ];
  await run(Deno.execPath(), ["bundle", ...flags, path]);
  Deno.renameSync(`${path}.min.js`, path);
}

function tidy(script: string): string {
  return script
    // All that is left to `require` is Node's own modules, and `node:module` takes each thread 40 ms to load.
    .replace(
      /^import \{ createRequire as (\w+) \} from "node:module";$/m,
      "var $1 = () => (name) => globalThis.process.getBuiltinModule(name);",
    )
    // The bundler names a package's files by where they lay on the machine that built it.
    .replace(/(?:\.\.\/)+[^"\n]*?\/npm\/[^/"\n]+\//g, "npm/");
}
