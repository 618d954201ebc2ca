// The command line of the build tasks, and the flags that the executable runs under.
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import manifest from "../../deno.json" with { type: "json" };
import { ANY_LOCAL_PORT } from "../../lib/cli/narrow.ts";
import { UsageError } from "../../lib/base/fault.ts";

export interface Options {
  /** Deno's flags: permissions, V8's flags and unstable features. */
  flags: string[];
  target: string;
  /** The absolute path that the task's own flag gave. */
  place: string | undefined;
}

const PERMISSION = /^--(allow|deny)-(net|read|write|env|ffi|sys)(=.+)?$/s;

/** `placeFlag` is the flag by which this task is told where to write. */
export function parseOptions(args: string[], placeFlag: "output" | "prefix"): Options {
  const rest = args.filter((arg) => arg !== "--" && !PERMISSION.test(arg));
  const options = { target: { type: "string" }, [placeFlag]: { type: "string" } } as const;
  const { tokens, values } = parseArgs({ args: rest, options, strict: false, tokens: true });
  const stray = tokens.find((token) => token.kind !== "option" || !Object.hasOwn(options, token.name) || !token.value);
  if (stray) {
    throw new UsageError(
      `${rest[stray.index]} cannot be used: give --${placeFlag} PATH, --target TRIPLE, or --allow-KIND[=LIST] or ` +
        "--deny-KIND[=LIST] for net, read, write, env, ffi or sys",
    );
  }
  const { target = Deno.build.target, [placeFlag]: place } = values as Record<string, string | undefined>;
  return {
    flags: runtimeFlags(args.filter((arg) => PERMISSION.test(arg))),
    target,
    // `deno task` moves to the checkout, and says where the user was.
    place: place && resolve(Deno.env.get("INIT_CWD") ?? "", place),
  };
}

/** The flags of the `start` task, with each given permission in place of the default of its kind. */
function runtimeFlags(given: string[]): string[] {
  const nameOf = (flag: string) => flag.split("=")[0];
  const replaced = new Set(given.map(nameOf));
  const listsHosts = replaced.has("--allow-net") && !given.includes("--allow-net");
  // Through libc it could open sockets that Deno knows nothing of.
  if (listsHosts || replaced.has("--deny-net")) replaced.add("--allow-ffi");
  const defaults = manifest.tasks.start.split(" ").filter((word) => word.startsWith("--"));
  return [
    ...defaults.filter((flag) => !replaced.has(nameOf(flag))),
    ...given,
    ...listsHosts ? [`--allow-net=${ANY_LOCAL_PORT.join(",")}`] : [],
    ...manifest.unstable.map((feature) => `--unstable-${feature}`),
  ];
}
