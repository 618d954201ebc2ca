/** A module that runs as a worker. In a bundle each is a script of its own beside the main one. */
export function workerModule(source: string, base: string): URL {
  return new URL(base.endsWith(".ts") ? source : source.replace(/.*\/(\w+)\.ts$/, "./$1.js"), base);
}

/** What a worker has to be allowed to read: in a packed build the folder of its scripts, and otherwise nothing. */
export function scriptFolders(): string[] {
  const path = import.meta.dirname;
  const isPacked = path !== undefined && !import.meta.url.endsWith(".ts") && !Deno.build.standalone;
  return isPacked && Deno.permissions.querySync({ name: "read", path }).state === "granted" ? [path] : [];
}
