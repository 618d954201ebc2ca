// The calls of Linux's C library that the batched engine makes, with constants from its headers.
// Those are the same on x86-64 and arm64.

export const AF_INET = 2;
export const AF_INET6 = 10;
export const EAGAIN = 11;
export const EINTR = 4;
export const EMSGSIZE = 90;
/** How a packet of segments fails on a route that cannot take one: EIO, EINVAL, EMSGSIZE. */
export const SEGMENTS_REFUSED: ReadonlySet<number> = new Set([5, 22, EMSGSIZE]);
/** How sending fails once a socket's source address is no longer ours: ENODEV, EINVAL, EADDRNOTAVAIL, ENETUNREACH. */
export const SOURCE_GONE: ReadonlySet<number> = new Set([19, 22, 99, 101]);

const SYMBOLS = {
  socket: { parameters: ["i32", "i32", "i32"], result: "i32" },
  setsockopt: { parameters: ["i32", "i32", "i32", "buffer", "u32"], result: "i32" },
  bind: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  connect: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  getsockname: { parameters: ["i32", "buffer", "buffer"], result: "i32" },
  close: { parameters: ["i32"], result: "i32" },
  if_nametoindex: { parameters: ["buffer"], result: "u32" },
  recvmmsg: { parameters: ["i32", "pointer", "u32", "i32", "pointer"], result: "i32" },
  sendmmsg: { parameters: ["i32", "pointer", "u32", "i32"], result: "i32" },
  epoll_create1: { parameters: ["i32"], result: "i32" },
  epoll_ctl: { parameters: ["i32", "i32", "i32", "buffer"], result: "i32" },
  epoll_wait: { parameters: ["i32", "pointer", "i32", "i32"], result: "i32" },
  /** The same call on a helper thread, so that this one's event loop runs meanwhile. */
  epoll_wait_aside: {
    name: "epoll_wait",
    parameters: ["i32", "buffer", "i32", "i32"],
    result: "i32",
    nonblocking: true,
  },
  __errno_location: { parameters: [], result: "pointer" },
} as const;

const REASONS: Readonly<Record<number, string>> = {
  1: "operation not permitted",
  13: "permission denied",
  22: "invalid argument",
  23: "too many open files in the system",
  24: "too many open files",
  97: "address family not supported",
  98: "address already in use",
  99: "cannot assign requested address",
  101: "network is unreachable",
  105: "no buffer space available",
  111: "connection refused",
  113: "no route to host",
  [EMSGSIZE]: "the datagram is too long",
  [EAGAIN]: "the socket's buffer is full",
};

/** Why the batched engine cannot run here, or nothing if it can. */
export function batchedObstacle(): string | undefined {
  if (Deno.build.os !== "linux") return "it needs Linux";
  const net = Deno.permissions.querySync({ name: "net" });
  // Sockets made through libc are not checked by Deno, so using them would quietly undo the narrowing.
  if (net.state !== "granted" || net.partial) return "--allow-net is narrowed, and its sockets would bypass that";
  return Deno.permissions.querySync({ name: "ffi" }).state === "granted" ? undefined : "it needs --allow-ffi";
}

/** One thread's access to libc. It goes on working after the `ffi` permission is given up. */
export class Libc {
  readonly call: Deno.DynamicLibrary<typeof SYMBOLS>["symbols"];
  readonly #library: Deno.DynamicLibrary<typeof SYMBOLS>;
  readonly #errno: Int32Array;

  constructor() {
    this.#library = Deno.dlopen("libc.so.6", SYMBOLS);
    this.call = this.#library.symbols;
    const location = this.call.__errno_location() as Deno.PointerObject;
    this.#errno = new Int32Array(Deno.UnsafePointerView.getArrayBuffer(location, Int32Array.BYTES_PER_ELEMENT));
  }

  get errno(): number {
    return this.#errno[0];
  }

  /** The last failure in words. */
  get reason(): string {
    return REASONS[this.errno] ?? `system error ${this.errno}`;
  }

  /** Passes a call's result on, or throws its failure. */
  checked(result: number): number {
    if (result < 0) throw new Error(this.reason);
    return result;
  }

  close(): void {
    this.#library.close();
  }
}
