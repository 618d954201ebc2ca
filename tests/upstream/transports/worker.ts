// Asks the upstream that it is sent, and posts the address or the failure.
import { linkTo } from "./support.ts";

self.onmessage = async ({ data: { upstream, roots } }) => {
  using link = linkTo(upstream, { roots });
  self.postMessage(await link.address("n1.test").catch(({ message }) => message));
};
