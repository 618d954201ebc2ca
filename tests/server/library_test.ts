import assert from "node:assert/strict";
import * as library from "../../lib/mod.ts";
import { Rcode } from "../../lib/wire/mod.ts";
import { ask, eventually, startUpstream } from "../support/dns.ts";
import { ROOT, tempFolder } from "../support/dnsd.ts";
import { ENGINES } from "./support.ts";

const { Rcode, startServer } = library;
const LOCAL = { listen: "127.0.0.1:0", resolver: "none", onLog() {} };

Deno.test("the library exports these names and no others", () => {
  const expected = `Class EndOfInputError ErrorCode Flag MalformedError MessageBuilder MessageView NoSpaceError Opcode
    OptionCode Rcode Reader Type ValueError WireError decodeMessage encodeMessage encodedSize extendedErrorOption
    extendedErrors parseName parseZone printMessage printName printRecord startServer`;
  assert.deepEqual(Object.keys(library), expected.split(/\s+/));
});

Deno.test("a stage that returns the wrong shape is told what is wanted", async () => {
  for (const result of ["10.0.0.1", [{ address: "10.0.0.1" }], { address: "10.0.0.1" }, { rcode: "NXDOMAIN" }]) {
    const lines = [];
    const onLog = (...line) => lines.push(JSON.stringify(line));
    await using server = await startServer({ ...LOCAL, onLog, stage: () => result });
    assert.equal((await ask(server.port, "a.test")).status, "SERVFAIL");
    assert.match(lines.join(), /is not an answer.*answers: /);
  }
});

Deno.test("a stage can answer, pass, throw or hang, and costs no other query anything", async () => {
  let count = 0;
  const record = (name, address) => ({ answers: [{ name, type: "A", ttl: 60, data: { address } }] });
  const ways = {
    "now.test.": (name) => record(name, `10.0.0.${++count}`),
    "later.test.": (name) => Promise.resolve(record(name, "10.0.1.1")),
    "gone.test.": () => ({ rcode: Rcode.NXDOMAIN }),
    "passed.test.": () => Promise.resolve(),
    "throws.test.": () => assert.fail("on purpose"),
    "rejects.test.": () => Promise.reject(new Error("on purpose")),
    "invalid.test.": (name) => record(name, "nonsense"),
    "hangs.test.": () => new Promise(() => {}),
  };
  const stage = ({ name }) => ways[name]?.(name);
  await using server = await startServer({ ...LOCAL, stage, record: "passed.test A 10.0.2.1", queryTimeoutSecs: 0.2 });
  const outcomes = [];
  for (const name of [...Object.keys(ways), "NOW.test", "localhost"]) {
    const { values, status } = await ask(server.port, name);
    outcomes.push(values[0] ?? status);
  }
  const failures = Array(4).fill("SERVFAIL");
  assert.deepEqual(outcomes, ["10.0.0.1", "10.0.1.1", "NXDOMAIN", "10.0.2.1", ...failures, "10.0.0.2", "127.0.0.1"]);
});

Deno.test("closing waits for a stage that is at work, and frees the port", async () => {
  let answer;
  const server = await startServer({ ...LOCAL, stage: () => new Promise((resolve) => answer = resolve) });
  const reply = ask(server.port, "a.test");
  await eventually(() => answer);
  const closed = server.close();
  setTimeout(answer, 50, {});
  assert.equal((await reply).status, "NOERROR");
  await closed;
  await (await startServer({ ...LOCAL, listen: `127.0.0.1:${server.port}` })).close();
});

Deno.test("bad options are refused by name", async () => {
  await assert.rejects(startServer({ ...LOCAL, poolsize: 1 }), /did you mean poolSize/);
  await assert.rejects(startServer({ ...LOCAL, poolSize: 0 }), /poolSize: "0"/);
});

for (const io of ENGINES) {
  Deno.test(`${io}: a program ends by itself after a start that failed and a server that it closed`, async () => {
    using upstream = startUpstream();
    using folder = tempFolder();
    const options = {
      io,
      listen: "127.0.0.1:0",
      resolver: upstream.address,
      forward: `stream=tcp://${upstream.address}`,
      hosts: folder.write("hosts", "10.0.0.1 nas.lan\n"),
      admin: "127.0.0.1:0",
      ...Object.fromEntries(["database", "queryLog", "cacheFile"].map((name) => [name, `${folder.path}/${name}`])),
    };
    const program = `
      import { startServer } from "./lib/mod.ts";
      import { ask } from "./tests/support/dns.ts";
      const options = ${JSON.stringify(options)};
      await startServer({ ...options, admin: options.resolver }).catch(() => console.log("refused"));
      const server = await startServer(options);
      for (const name of ["a.example", "a.stream"]) console.log((await ask(server.port, name, "A", { tcp: true })).status);
      await server.close();`;
    const run = { args: ["eval", program], cwd: ROOT, signal: AbortSignal.timeout(30_000) };
    const { code, stdout } = await new Deno.Command(Deno.execPath(), run).output();
    assert.deepEqual([code, new TextDecoder().decode(stdout)], [0, "refused\nNOERROR\nNOERROR\n"]);
  });
}
