import type { Http2Session } from "node:http2";
import { eventLoop } from "../../base/event_loop.ts";

/**
 * Every HTTP/2 session must pass through here before it reads.
 *
 * Deno frees a session's native state as soon as `destroy` is called, even from a callback of nghttp2, which then goes
 * on in the freed memory. A peer's GOAWAY is enough, since Deno's own handler of it ends in `destroy`. So that is put
 * off to a later turn of the event loop, when no native code is on the stack.
 */
export function guarded<T extends Http2Session>(session: T): T {
  const destroy = session.destroy.bind(session);
  let isDoomed = false;
  session.destroy = (...reason) => {
    if (isDoomed) return;
    isDoomed = true;
    eventLoop.isWanted = true;
    setImmediate(() => destroy(...reason));
  };
  return session;
}
