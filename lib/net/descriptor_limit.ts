// The process's limit on file descriptors, through libc. `deno` raises it at start, and a compiled executable does not.

const SYMBOLS = {
  getrlimit: { parameters: ["i32", "buffer"], result: "i32" },
  setrlimit: { parameters: ["i32", "buffer"], result: "i32" },
} as const;

const SYSTEMS: Partial<Record<typeof Deno.build.os, { library: string; RLIMIT_NOFILE: number }>> = {
  linux: { library: "libc.so.6", RLIMIT_NOFILE: 7 },
  darwin: { library: "/usr/lib/libSystem.B.dylib", RLIMIT_NOFILE: 8 },
};

/** Linux's default for fs.nr_open, which bounds a process's descriptors. */
export const MAX_DESCRIPTORS = 1 << 20;

export class DescriptorLimit implements Disposable {
  readonly #library: Deno.DynamicLibrary<typeof SYMBOLS>;
  readonly #resource: number;
  /** A `struct rlimit`: the soft limit, and then the hard one. */
  readonly #limits = new BigUint64Array(2);

  /** Gives nothing on Windows, which has no such limit, or where libc cannot be called. */
  static open(): DescriptorLimit | undefined {
    const system = SYSTEMS[Deno.build.os];
    if (!system || Deno.permissions.querySync({ name: "ffi" }).state !== "granted") return undefined;
    try {
      return new DescriptorLimit(Deno.dlopen(system.library, SYMBOLS), system.RLIMIT_NOFILE);
    } catch {
      return undefined;
    }
  }

  private constructor(library: Deno.DynamicLibrary<typeof SYMBOLS>, resource: number) {
    this.#library = library;
    this.#resource = resource;
  }

  /** The soft limit, which another program can change at any time. */
  read(): number {
    return this.#library.symbols.getrlimit(this.#resource, this.#limits) === 0 ? Number(this.#limits[0]) : Infinity;
  }

  /** Up to the hard limit. macOS calls that infinite and refuses what passes a limit of its own, so less is tried. */
  raise(): void {
    const soft = this.read();
    for (let wanted = Math.min(Number(this.#limits[1]), MAX_DESCRIPTORS); wanted > soft; wanted >>= 1) {
      this.#limits[0] = BigInt(wanted);
      if (this.#library.symbols.setrlimit(this.#resource, this.#limits) === 0) return;
    }
  }

  [Symbol.dispose](): void {
    this.#library.close();
  }
}

export function raiseDescriptorLimit(): void {
  using limit = DescriptorLimit.open();
  limit?.raise();
}
