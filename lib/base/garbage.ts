type Collect = (options: { type: "major"; execution: "sync"; flavor?: "last-resort" }) => void;

/** There only under `--v8-flags=--expose-gc`. Without it, memory goes back later. */
const collect = (globalThis as { gc?: Collect }).gc;

/** Loading the code leaves megabytes of garbage in each thread. The first answers need not wait for its removal. */
export const SHRINK_AFTER_START_MS = 500;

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
