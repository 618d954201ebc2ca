// Undoes the compression of a download: that of HTTP (RFC 9110 §8.4), and that of a list published as a .gz file.
import { Body } from "./body.ts";

const { createGunzip, createInflate } = await import("node:zlib");

/** Not Brotli, whose decoder here takes a stream that is cut short for a whole one. */
export const ACCEPTED_CODINGS = "gzip";
const DECODERS = new Map([
  ["gzip", createGunzip],
  ["deflate", createInflate],
]);

/** Takes over `body`. `coding` is the Content-Encoding field. */
export async function unpack(body: Body, coding: string, limit: number): Promise<Body> {
  coding = coding.trim().toLowerCase();
  // gzip is known by its first bytes, since hosts both leave the field out and set it wrongly.
  if (!/^(|identity|none|utf-?8|(x-)?gzip)$/.test(coding)) body = await decode(body, coding, limit);
  // A host may compress a .gz file once more.
  for (let layer = 0; layer < 2 && body.start(2).toHex() === "1f8b"; layer++) body = await decode(body, "gzip", limit);
  return body;
}

async function decode(body: Body, coding: string, limit: number): Promise<Body> {
  using packed = body;
  const decoder = DECODERS.get(coding)?.();
  if (!decoder) throw new Error(`it is compressed with ${JSON.stringify(coding.slice(0, 20))}, which dnsd cannot undo`);
  const plain = new Body(limit);
  const feed = async () => {
    for (const chunk of packed.chunks()) await new Promise((resolve) => decoder.write(chunk, resolve));
    decoder.end();
  };
  try {
    feed();
    for await (const chunk of decoder) plain.append(chunk);
    return plain;
  } catch (error) {
    plain[Symbol.dispose]();
    if (!(error instanceof Error && "code" in error)) throw error;
    throw new Error(`its ${coding} data is damaged or cut short: ${error.message}`);
  }
}
