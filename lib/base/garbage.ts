type Collect = (options: { type: "major"; execution: "sync"; flavor?: "last-resort" }) => void;

/** There only under `--v8-flags=--expose-gc`. Without it, memory goes back later. */
const collect = (globalThis as { gc?: Collect }).gc;

/** Loading the code leaves megabytes of garbage in each thread. The first answers need not wait for its removal. */
export const SHRINK_AFTER_START_MS = 500;
/** With an empty cache Deno parses every module, and keeps the trees until 10 s after the last import. */
const SYNTAX_TREES_GONE_MS = 15_000;

/** Lets go of what is large but looks small to V8, such as the tables that a reload has replaced. */
export function collectGarbage(): void {
  collect?.({ type: "major", execution: "sync" });
}

/** Shrinks the heap too, after a large file has been read. It is slower, and drops compiled code. */
export function shrinkHeap(): void {
  collect?.({ type: "major", execution: "sync", flavor: "last-resort" });
}

/** glibc keeps freed memory for later, which after a large list is a tenth of the server's. This gives it back. */
export function trimAllocator(): void {
  if (Deno.build.os !== "linux" || Deno.permissions.querySync({ name: "ffi" }).state !== "granted") return;
  try {
    const libc = Deno.dlopen("libc.so.6", { malloc_trim: { parameters: ["usize"], result: "i32" } });
    libc.symbols.malloc_trim(0n);
    libc.close();
  } catch {
    // Another C library, which has no such function.
  }
}

/** For the control thread. It trims once the workers have shrunk their heaps, since one allocator serves all. */
export function releaseAfterStart(): void {
  setTimeout(shrinkHeap, SHRINK_AFTER_START_MS);
  setTimeout(trimAllocator, 2 * SHRINK_AFTER_START_MS);
  setTimeout(trimAllocator, SYNTAX_TREES_GONE_MS);
}
