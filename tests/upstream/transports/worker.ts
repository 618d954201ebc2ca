// Asks the upstream that it is sent, and posts the address or the failure.
import { transportTo } from "./support.ts";

self.onmessage = async ({ data: { upstream, roots } }) => {
  using transport = transportTo(upstream, { roots });
  self.postMessage(await transport.address("n1.test").catch(({ message }) => message));
};
