import assert from "node:assert/strict";
import { deflateSync, gzipSync } from "node:zlib";
import { download, LIMITS } from "../../../lib/server/downloads/http.ts";
import { makeCertificates } from "../../support/certificates.ts";
import { eventually } from "../../support/dns.ts";
import { tempFolder } from "../../support/dnsd.ts";
import { FakeClock } from "../../support/fake_clock.ts";
import { testWith } from "../../support/programs.ts";
import { startRawSite, startSite } from "./site.ts";

const LIST = Array.from({ length: 20_000 }, (_, at) => `n${at * 7919}.example\n`).join("");
const redirect = (location, status = 302) => new Response(null, { status, headers: { location } });
const coded = (bytes, coding) => () => new Response(bytes, { headers: coding ? { "content-encoding": coding } : {} });

async function get(url, { known = {}, ...parts } = {}) {
  const usual = { clock: new FakeClock(), roots: [], addressesOf: () => Promise.resolve(["127.0.0.1"]) };
  const found = await download(url, known, { ...usual, signal: new AbortController().signal, ...parts });
  return found &&
    { ...found, text: found.body.chunks().map((each) => new TextDecoder().decode(each)).toArray().join("") };
}

Deno.test("a list arrives whole, however it is compressed or labelled", async () => {
  await using site = startSite();
  const gzipped = gzipSync(LIST);
  for (
    const [bytes, coding] of [
      [LIST],
      [LIST, "UTF-8"],
      [LIST, "gzip"],
      [gzipped, "gzip"],
      [gzipped],
      [gzipSync(gzipped), "gzip"],
      [deflateSync(LIST), "deflate"],
    ]
  ) {
    site.reply = coded(bytes, coding);
    assert.equal((await get(site.url)).text, LIST, coding);
  }
  assert.match(site.seen[0]["accept-encoding"], /gzip/);
  assert.match(site.seen[0]["user-agent"], /^dnsd\//);
});

Deno.test("a body that ends with its connection is taken", async () => {
  using site = startRawSite("HTTP/1.0 200 OK\r\n\r\nads.example\n");
  assert.equal((await get(site.url)).text, "ads.example\n");
});

Deno.test("a body that is cut short is refused", async () => {
  for (const rest of ["content-length: 99\r\n\r\nads.example\n", "transfer-encoding: chunked\r\n\r\n3\r\nads\r\n"]) {
    using site = startRawSite(`HTTP/1.1 200 OK\r\n${rest}`);
    await assert.rejects(get(site.url), /cut short after \d+ bytes/);
  }
  await using site = startSite();
  for (const [bytes, coding] of [[gzipSync(LIST), "gzip"], [deflateSync(LIST), "deflate"]]) {
    site.reply = coded(bytes.subarray(0, -100), coding);
    await assert.rejects(get(site.url), /damaged or cut short/);
  }
});

Deno.test("only status 200 is a list, and 304 only in reply to a condition", async () => {
  await using site = startSite();
  for (const status of [204, 206, 302, 304, 404, 500]) {
    site.reply = () => new Response(null, { status });
    await assert.rejects(get(site.url), new RegExp(`the host answered ${status}`));
  }
  site.reply = () => new Response(null, { status: 304 });
  assert.equal(await get(site.url, { known: { etag: '"a"', lastModified: "yesterday" } }), undefined);
  assert.partialDeepStrictEqual(site.seen.at(-1), { "if-none-match": '"a"', "if-modified-since": "yesterday" });
  site.reply = () => new Response(null, { status: 429, headers: { "retry-after": "120" } });
  await assert.rejects(get(site.url), { retryAfterMs: 120_000 });
  using other = startRawSite("SSH-2.0-OpenSSH\r\n");
  await assert.rejects(get(other.url), /Parse Error/);
});

Deno.test("the size is limited as declared, as sent and as unpacked", async () => {
  await using site = startSite();
  const limits = { ...LIMITS, bytes: 2 ** 17 };
  for (
    const reply of [
      LIST,
      () => new Response(new Blob([LIST]).stream().pipeThrough(new TransformStream())),
      coded(gzipSync(LIST), "gzip"),
    ]
  ) {
    site.reply = reply;
    await assert.rejects(get(site.url, { limits }), /larger than 0.125 MiB/);
  }
});

Deno.test("redirects are followed up to a limit, and a password stays with its own host", async () => {
  await using mirror = startSite("ads.example\n");
  await using site = startSite(({ url }) => redirect(url.endsWith("/moved") ? mirror.url : "moved", 308));
  assert.equal((await get(site.url.replace("//", "//me:p%40ss@"))).text, "ads.example\n");
  assert.deepEqual(site.seen.map(({ authorization }) => authorization), Array(2).fill(`Basic ${btoa("me:p@ss")}`));
  assert.equal(mirror.seen[0].authorization, undefined);
  site.reply = () => redirect("again");
  await assert.rejects(get(site.url), /redirected more than 10 times/);
  site.reply = () => redirect("data:,ads.example");
  await assert.rejects(get(site.url), /not HTTP/);
});

testWith(["openssl"], "HTTPS checks the certificate against the name, and is never left for HTTP", async () => {
  using folder = tempFolder();
  const [ca, cert, key] = Object.values(makeCertificates(folder.path)).map((path) => Deno.readTextFileSync(path));
  await using site = startSite(LIST, { cert, key });
  const url = `https://dns.test:${site.port}/list.txt`;
  assert.equal((await get(url, { roots: [ca] })).text, LIST);
  await assert.rejects(get(url), /certificate/);
  await assert.rejects(get(url.replace("dns.test", "other.test"), { roots: [ca] }), /certificate/);
  site.reply = () => redirect(url.replace("https", "http"));
  await assert.rejects(get(url, { roots: [ca] }), /from HTTPS to plain HTTP/);
});

Deno.test("a host that falls silent, or takes too long in all, is given up", async () => {
  for (const [limits, reason] of [[LIMITS, /nothing came .* 30 s/], [{ ...LIMITS, totalMs: 5000 }, /more than 5 s/]]) {
    using site = startRawSite("HTTP/1.1 200 OK\r\n\r\nads.example\n", { stalls: true });
    const clock = new FakeClock();
    const refused = assert.rejects(get(site.url, { clock, limits }), reason);
    await eventually(() => site.requests > 0);
    await clock.advance(2 * LIMITS.silenceMs);
    await refused;
    assert.equal(clock.timers.size, 0);
  }
});
