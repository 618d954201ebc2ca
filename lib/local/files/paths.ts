// What the paths of zone files mean: the origin in a name, the target of `$INCLUDE`, and globs.
import { statOf } from "../../config/text_file.ts";
import { ROOT, type WireName } from "../../wire/name.ts";
import { parseName, toAsciiName } from "../../wire/text/names.ts";

const SEPARATOR = Deno.build.os === "windows" ? /[\\/]/ : /\//;
const WILD = /[*?[]/;
/** What editors and BIND leave beside zone files. */
const LITTER = /^[.#]|(~|\.(jnl|jbk|swp|tmp|bak))$/;

export { statOf };

function baseName(path: string): string {
  return path.split(SEPARATOR).pop() ?? "";
}

/** `example.com.zone`, `example.com.db` and `db.example.com` all stand for `example.com.`. */
export function originOfPath(path: string): WireName | undefined {
  const file = baseName(path);
  const bare = file.replace(/\.(zone|db|dns|hosts|txt)(\.signed)?$|\.signed$/i, "");
  const name = bare === file ? file.replace(/^(db|zone)\./i, "") : bare;
  try {
    return name === "root" ? ROOT : parseName(toAsciiName(name));
  } catch {
    return undefined;
  }
}

/** A relative path is tried beside the files that include it, innermost first, and then in the working folder. */
export function includedPath(path: string, includers: readonly string[]): string {
  if (/^([\\/]|[a-z]:[\\/])/i.test(path)) return path;
  const beside = includers.map((file) => file.slice(0, file.length - baseName(file).length) + path).reverse();
  return [...beside, path].find(statOf) ?? beside[0];
}

export function isGlob(path: string): boolean {
  return WILD.test(path) && !statOf(path);
}

/** The files that match `*`, `?` and `[a-z]` in any part of a path, in order, and the folders that were listed. */
export function expandGlob(glob: string): { files: string[]; folders: string[] } {
  const folders: string[] = [];
  const parts = glob.split(SEPARATOR);
  let paths = [""];
  for (const [index, part] of parts.entries()) {
    const slash = index < parts.length - 1 ? "/" : "";
    paths = paths.flatMap((folder) => {
      if (!WILD.test(part)) return [folder + part + slash];
      folders.push(folder.replace(/(?<=.)\/$/, "") || ".");
      return matchingNames(folder || ".", part).map((name) => folder + name + slash);
    }).filter((path) => statOf(path)?.[slash ? "isDirectory" : "isFile"]);
  }
  return { files: paths.sort(), folders };
}

function matchingNames(folder: string, part: string): string[] {
  const source = part.replace(/\[!?[^\]]+\]|\*+|\W/g, (token) => {
    if (token.startsWith("*")) return ".*";
    if (token === "?") return ".";
    return token.length > 1 ? token.replace("[!", "[^") : `\\${token}`;
  });
  try {
    const pattern = new RegExp(`^${source}$`);
    const isWanted = (name: string) => pattern.test(name) && (!LITTER.test(name) || LITTER.test(part));
    return Array.from(Deno.readDirSync(folder), ({ name }) => name).filter(isWanted);
  } catch {
    return []; // The caller reports a glob without matches.
  }
}
