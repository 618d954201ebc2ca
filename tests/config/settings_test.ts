import assert from "node:assert/strict";
import { printListen } from "../../lib/config/values/endpoints.ts";
import { printFault } from "../../lib/base/fault.ts";
import { parseCommandLine } from "../../lib/config/flags.ts";
import { loadSettings } from "../../lib/config/load.ts";
import { readVariables } from "../../lib/config/variables.ts";
import { tempFolder } from "../support/dnsd.ts";

async function load({ flags = [], variables = {}, file } = {}) {
  using folder = tempFolder();
  const args = file === undefined ? flags : [...flags, "--config", folder.write("dnsd.toml", file)];
  const { settings, faults } = await loadSettings([
    parseCommandLine(args).flags,
    readVariables((key) => variables[key]),
  ]);
  const printed = faults.map((fault) => printFault(fault).replace(`${folder.path}/`, ""));
  return { ...settings, faults: printed, folder: folder.path };
}

const labels = (upstreams) => upstreams.map(({ label }) => label);

Deno.test("the defaults are the documented ones", async () => {
  const settings = await load();
  assert.deepEqual([settings.listen.map(printListen), labels(settings.resolver)], [["0.0.0.0:2053"], ["8.8.8.8:53"]]);
  assert.partialDeepStrictEqual(settings, {
    strategy: "fastest",
    queryTimeoutSecs: 4,
    maxConcurrentQueries: 20_000,
    singleQuestion: false,
    cache: true,
    cacheSize: 64 * 2 ** 20,
    rateLimit: 0,
    clientRateLimit: 0,
    admin: undefined,
    queryLog: undefined,
    workers: Math.min(navigator.hardwareConcurrency, 4),
    io: "auto",
    logLevel: "info",
  });
});

Deno.test("a flag beats a variable, which beats the file, and lists are replaced whole", async () => {
  const file = 'resolver = ["10.0.0.1", "10.0.0.2"]\ncache = false';
  const variables = { DNS_SERVER_RESOLVER: "10.0.0.3, tcp://[::1]:54", DNS_SERVER_CACHE: "true" };
  const flags = ["-r", "10.0.0.4", "--resolver=10.0.0.5", "--no-cache"];
  const outcome = (sources) => load(sources).then(({ resolver, cache }) => [...labels(resolver), cache]);
  assert.deepEqual(await outcome({ file, variables: { DNS_SERVER_RESOLVER: "" } }), [
    "10.0.0.1:53",
    "10.0.0.2:53",
    false,
  ]);
  assert.deepEqual(await outcome({ file, variables }), ["10.0.0.3:53", "tcp://[::1]:54", true]);
  assert.deepEqual(await outcome({ file, variables, flags }), ["10.0.0.4:53", "10.0.0.5:53", false]);
});

Deno.test("the four variables with names of their own are read", async () => {
  const variables = {
    DNS_SERVER_MAX_CONCURRENT_QUERIES: "7",
    DNS_SERVER_ACTOR_POOL_SIZE: "3",
    DNS_SERVER_QUERY_TIMEOUT_SECS: "1.5",
    DNS_SERVER_ENABLE_CACHING: "false",
  };
  const expected = { maxConcurrentQueries: 7, poolSize: 3, queryTimeoutSecs: 1.5, cache: false };
  assert.partialDeepStrictEqual(await load({ variables }), expected);
});

Deno.test("paths in the file start at the file, and a view inherits what it does not set", async () => {
  const file = 'hosts = "h"\nresolver = "10.0.0.1"\n[[view]]\nnetworks = ["10.1.0.0/16"]\nresolver = "10.1.0.53"';
  const { views: [office, rest], folder, block } = await load({ file, flags: ["--block", "ads"] });
  assert.deepEqual([office.hosts, block], [[`${folder}/h`], ["ads"]]);
  assert.deepEqual(labels([...office.resolver, ...rest.resolver]), ["10.1.0.53:53", "10.0.0.1:53"]);
});

Deno.test("each mistake is named with its place, its value and a remedy", async () => {
  for (
    const [sources, fault] of [
      [{ flags: ["-l", "127.0.0.1:70000"] }, /^--listen: "127.0.0.1:70000" .*up to 65535/],
      [{ flags: ["-r", "dns.example"] }, /^--resolver: "dns.example" is not an IP address: write/],
      [{ flags: ["-r", "none", "-r", "10.0.0.1"] }, /^--resolver: "none" cannot stand beside/],
      [{ flags: ["-l", "tls://127.0.0.1"] }, /^--listen: .*give --cert and --key/],
      [{ variables: { DNS_SERVER_ENABLE_CACHING: "maybe" } }, /^DNS_SERVER_ENABLE_CACHING: "maybe" is not true or/],
      [{ file: '# resolver\nresolver = [\n"10.0.0.1",\n"10.0.0.300",\n]' }, /^dnsd.toml:4: "10.0.0.300"/],
      [{ flags: ["--forward", "10.0.0.0/8=none"] }, /^--forward: "10.0.0.0\/8" is not a domain: .*10.in-addr.arpa/],
      [{ flags: ["--hosts", "https://lists.example/ads"] }, /^--hosts: .*download it first/],
      [{ flags: ["--database", "postgres://u:p#w/1@db/dns"] }, /^--database: (?!.*p#w).*percent-encode/],
      [{ file: "resolver = [127.0.0.1]" }, /^dnsd.toml:1: .*in double quotes/],
      [{ file: "[server]\nworkers = 1" }, /^dnsd.toml:1: "server" is not a section/],
      [{ file: '[forward]\ncorp = "10.0.0.1"' }, /^dnsd.toml:1: "forward" takes a list of text/],
      [{ file: "\npool_size = 3" }, /^dnsd.toml:2: .*did you mean pool-size/],
      [{ file: '[[view]]\nnetworks = "::1"\ncache = false' }, /^dnsd.toml:3: "cache" cannot be set in a view/],
      [{ file: '[[view]]\nnetworks = "::1"\n[[view]]\nnetworks = "::/129"' }, /^dnsd.toml:4: "::\/129"/],
      [{ file: '\n[[view]]\nname = "a"' }, /^dnsd.toml:2: .*matches nobody/],
    ]
  ) assert.match((await load(sources)).faults.join("\n"), fault);
});

Deno.test("a file reads the same with a BOM, CRLF or UTF-16", async () => {
  const text = '\ufeffpool-size = 3\r\nresolver = "10.0.0.1"';
  for (const file of [text, new Uint8Array(Uint16Array.from(text, (letter) => letter.charCodeAt(0)).buffer)]) {
    const { poolSize, resolver, faults } = await load({ file });
    assert.deepEqual([poolSize, labels(resolver), faults], [3, ["10.0.0.1:53"], []]);
  }
});

Deno.test("the default is one worker a core, and at most four", async () => {
  for (const [cores, workers] of [[1, 1], [3, 3], [4, 4], [64, 4]]) {
    const program = `
      Object.defineProperty(navigator, "hardwareConcurrency", { value: ${cores} });
      const { loadSettings } = await import("${import.meta.resolve("../../lib/config/load.ts")}");
      console.log("%d", (await loadSettings([])).settings.workers);`;
    const { stdout } = await new Deno.Command(Deno.execPath(), { args: ["eval", program] }).output();
    assert.equal(new TextDecoder().decode(stdout), `${workers}\n`);
  }
});
