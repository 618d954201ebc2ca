import { bindSigner, zoneText } from "../signing/support.ts";
import { startDnsd } from "../support/dnsd.ts";

/** Name servers can be on no other port, and most users may not bind it. */
export function canServePort53() {
  try {
    Deno.listen({ hostname: randomNetwork() + ".1", port: 53 }).close();
    return true;
  } catch {
    return false;
  }
}

function randomNetwork() {
  return `127.${100 + Math.floor(Math.random() * 100)}.${Math.floor(Math.random() * 250)}`;
}

/**
 * Serves a signed root, `example`, and below that the zones `good`, `plain` (unsigned), `expired` and `forged` (whose
 * address was changed after signing), on port 53 of loopback addresses. Gives the flags that resolve from that root.
 */
export async function startHierarchy({ folder, stack }) {
  const network = randomNetwork();
  const [root, top, leaves] = [1, 2, 3].map((host) => `${network}.${host}`);
  const textOf = (origin, address, lines) => zoneText(lines, origin).replace("127.0.0.1", address);
  const referral = (origin, address) => [`${origin} NS ns.${origin}`, `ns.${origin} A ${address}`];
  const serve = async (address, texts) => {
    const zones = texts.flatMap((text, index) => ["--zone", folder.write(`${address}-${index}.zone`, text)]);
    stack.use(await startDnsd(["--resolver", "none", "--listen", `${address}:53`, ...zones]));
  };
  const children = ["good", "plain", "expired", "forged"].map((label) => {
    const origin = `${label}.example.`;
    const text = textOf(origin, leaves, ["www A 192.0.2.1"]);
    if (label === "plain") return { text, lines: referral(origin, leaves) };
    const { ds, sign } = bindSigner(folder, origin);
    const signed = sign(text, ...label === "expired" ? ["-P", "-s", "now-2592000", "-e", "now-180000"] : []);
    return {
      text: label === "forged" ? signed.replace("192.0.2.1", "192.0.2.66") : signed,
      lines: [...referral(origin, leaves), ds],
    };
  });
  const [rootKey, topKey] = [bindSigner(folder, "."), bindSigner(folder, "example.")];
  await Promise.all([
    serve(root, [rootKey.sign(textOf(".", root, [...referral("example.", top), topKey.ds]))]),
    serve(top, [topKey.sign(textOf("example.", top, children.flatMap(({ lines }) => lines)))]),
    serve(leaves, children.map(({ text }) => text)),
  ]);
  const hints = folder.write("root.hints", `. 3600 NS ns.\nns. 3600 A ${root}\n`);
  return ["--resolver", "root", "--root-hints", hints, "--trust-anchor", folder.write("root.ds", rootKey.ds)];
}
