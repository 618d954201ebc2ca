import assert from "node:assert/strict";
import * as fc from "fast-check";
import { checkRequest, TsigClient } from "../../lib/dnssec/tsig/exchange.ts";
import { parseKeyFile } from "../../lib/dnssec/tsig/keys.ts";
import { findTsig, TsigError } from "../../lib/dnssec/tsig/record.ts";
import { decodeMessage, Rcode } from "../../lib/wire/mod.ts";
import { queryBytes, sendUdp } from "../support/dns.ts";
import { runDnsd, startDnsd, tempFolder } from "../support/dnsd.ts";
import { testWith } from "../support/programs.ts";
import { byteEdits, edited, holds, unlessRefused } from "../wire/arbitraries.ts";
import { APEX, dig, digRecords, fileOf, hosts, makeKey, ORIGIN, soa, www } from "./support.ts";

const NOW = 1_900_000_000;
const ALGORITHMS = ["sha1", "sha224", "sha256", "sha384", "sha512", "sha256-128"].map((hash) => `hmac-${hash}`);

testWith(["dig"], "dig and dnsd agree on signatures", async (test) => {
  using folder = tempFolder();
  const keys = ALGORITHMS.map((algorithm) => makeKey(algorithm, algorithm));
  const zone = [soa(1), ...APEX, www(1), ...hosts(3000)];
  await using dnsd = await startDnsd([
    ...["--resolver", "none", "--zone", folder.write("zone", fileOf(zone)), "--log-level", "debug"],
    ...["--tsig-keys", folder.write("keys", keys.map(({ text }) => text).join(""))],
    ...keys.flatMap(({ name }) => ["--allow-transfer", `key:${name}`]),
  ], { admin: true });
  const using = ({ algorithm, name, secret }) => ["-y", `${algorithm}:${name}:${secret}`];
  const [, , sha256] = keys;

  for (const key of keys) {
    await test.step(`${key.algorithm} signs an answer, and each message of a transfer`, async () => {
      assert.deepEqual(await digRecords(dnsd.port, ...using(key), `www.${ORIGIN}`), [www(1)]);
      const output = await dig(dnsd.port, ...using(key), ORIGIN, "AXFR");
      const [, records, messages] = /XFR size: (\d+) records \(messages (\d+)/.exec(output).map(Number);
      assert.doesNotMatch(output, /verify|WARNING/);
      assert.deepEqual([records, output.match(/\sTSIG\s/g).length], [zone.length + 1, messages]);
      assert.ok(messages > 2);
    });
  }

  await test.step("each error has its code", async () => {
    const cases = [
      [makeKey("unknown"), "BADKEY"],
      [{ ...sha256, algorithm: "hmac-sha1" }, "BADKEY"],
      [makeKey(sha256.name), "BADSIG"],
      [{ ...sha256, algorithm: "hmac-sha256-128" }, "BADTRUNC"],
    ];
    for (const [key, error] of cases) {
      assert.match(await dig(dnsd.port, ...using(key), `www.${ORIGIN}`), new RegExp(`NOTAUTH[^]*TSIG.* ${error} `));
    }
    const late = new TsigClient(sha256.parsed, queryBytes(`www.${ORIGIN}`), Math.floor(Date.now() / 1000) - 400);
    const reply = await sendUdp(late.request, dnsd.port);
    const [{ rcode, answers }, { error, mac, other }] = [decodeMessage(reply), findTsig(reply)];
    assert.deepEqual([rcode, answers, error, mac.length], [Rcode.NOTAUTH, [], TsigError.BADTIME, 32]);
    assert.ok(Math.abs(parseInt(other.toHex(), 16) - Date.now() / 1000) < 60);
    assert.equal(await dnsd.metric('dnsd_errors_total{kind="tsig"'), 5);
  });

  await test.step("no secret is in the log or the API", async () => {
    const paths = ["/api/status", "/api/zones", "/api/activity", "/metrics"];
    const texts = await Promise.all(paths.map(async (path) => (await dnsd.http(path)).text()));
    const all = [dnsd.output.stderr, dnsd.output.stdout, ...texts].join();
    for (const { secret, parsed } of keys) {
      for (const form of [secret, parsed.secret.toHex(), parsed.secret.join()]) assert.ok(!all.includes(form));
    }
  });
});

Deno.test("a signature holds for 300 s either way", () => {
  const { parsed: key } = makeKey();
  const { request } = new TsigClient(key, queryBytes(ORIGIN), NOW);
  const errors = [-301, -300, 300, 301].map((skew) => checkRequest(request, [key], NOW + skew).error);
  assert.deepEqual(errors, [TsigError.BADTIME, 0, 0, TsigError.BADTIME]);
});

Deno.test("replies verify only in their order, and only for their own request", () => {
  const { parsed: key } = makeKey();
  const query = queryBytes(ORIGIN);
  const client = (now = NOW) => new TsigClient(key, query, now);
  const server = checkRequest(client().request, [key], NOW);
  const replies = ["a", "b", "c"].map((name) => server.sign(queryBytes(name), NOW));
  const check = (client, order) => order.forEach((index) => client.check(replies[index], NOW));
  check(client(), [0, 1, 2]);
  for (const order of [[1], [0, 2], [0, 0]]) assert.throws(() => check(client(), order), /BADSIG/);
  assert.throws(() => check(client(NOW + 1), [0]), /BADSIG/);
  assert.throws(() => client().check(query, NOW), /not signed/);
});

Deno.test("no change to a signed request is accepted with other contents", () => {
  const { parsed: key } = makeKey();
  const query = queryBytes(`www.${ORIGIN}`, "A", { id: 7, edns: {} });
  const { request } = new TsigClient(key, query, NOW);
  holds(2000, byteEdits, fc.boolean(), (edits, keepsLength) => {
    const changes = keepsLength ? edits.map(([at, _, inserted]) => [at, inserted.length, inserted]) : edits;
    const signed = unlessRefused(() => checkRequest(Uint8Array.from(edited(request, changes)), [key], NOW));
    // A forwarder may change the ID (RFC 8945 §5.5).
    if (signed?.error === TsigError.NONE) assert.deepEqual(signed.message.subarray(2), query.subarray(2));
  });
});

Deno.test("a key file reads the same however it is laid out", () => {
  const { text, secret, parsed } = makeKey();
  const forms = [
    text.replaceAll("\n", "\r\n"),
    `# one\n// two\n/* three\n */ ${text.replace(";", "; # four")}`,
    `KEY Transfer. { SECRET "${secret.replace(/.{20}/, "$& ")}"; Algorithm "HMAC-SHA256"; };`,
  ];
  for (const form of forms) assert.deepEqual(parseKeyFile(form, "keys"), [parsed]);
});

Deno.test("a fault in a key file names its line, and never quotes the file", () => {
  const { text, secret } = makeKey();
  const faults = [
    ["", /keys:1: .*no key/],
    [secret, /keys:1: "key" is expected/],
    [text.replace("sha256", "md5"), /keys:2: the algorithm must be one of/],
    [text.replace("hmac-sha256", secret), /keys:2: the algorithm must be one of/],
    [text.replace("sha256", "sha256-64"), /keys:2: .*from 128 to 256 bits/],
    [text.replace(secret, `${secret}!`), /keys:3: the secret must be in base64/],
    [text.replace("secret ", ""), /keys:3: "secret" is expected/],
  ];
  for (const [form, pattern] of faults) {
    assert.throws(
      () => parseKeyFile(form, "keys"),
      ({ message }) => pattern.test(message) && !message.includes(secret),
    );
  }
});

Deno.test("check names a key that is missing, and does not repeat a secret that is given in its place", async () => {
  const { secret } = makeKey();
  const check = (...flags) => runDnsd(["check", "--resolver", "none", ...flags]);
  const { stderr } = await check("--allow-transfer", "key:absent");
  assert.match(stderr, /there is no key absent\.: give its file with --tsig-keys/);
  const misplaced = await check(
    ...["--allow-transfer", `key:hmac-sha256:name:${secret}`, "--allow-update", `hmac-sha256:name:${secret}`],
    ...["--notify", `127.0.0.1#${secret}`, "--secondary", `${ORIGIN}=127.0.0.1#${secret}`],
  );
  assert.equal(misplaced.stderr.match(/a key is given by its name alone/g).length, 4, misplaced.stderr);
  assert.ok(!misplaced.stderr.includes(secret.slice(0, 12)), misplaced.stderr);
});
