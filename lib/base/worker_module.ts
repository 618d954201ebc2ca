/** A module that runs as a worker. In a bundle each is a script of its own beside the main one. */
export function workerModule(source: string, base: string): URL {
  return new URL(base.endsWith(".ts") ? source : source.replace(/.*\/(\w+)\.ts$/, "./$1.js"), base);
}
