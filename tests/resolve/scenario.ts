// The real stages, cache and UDP links between scripted clients and upstreams, on a fake clock and with no socket.
// A scenario fails if it leaves an upstream query unexpected, an internal error, or a query that waits for ever.
import assert from "node:assert/strict";
import { compileRules } from "../../lib/blocking/mod.ts";
import { Cache } from "../../lib/cache/cache.ts";
import { parseCommandLine } from "../../lib/config/flags.ts";
import { loadSettings } from "../../lib/config/load.ts";
import { Packet } from "../../lib/net/packet.ts";
import { Count, CounterTotals, UpstreamCount } from "../../lib/observe/counters.ts";
import { SharedGauge } from "../../lib/observe/gauge.ts";
import { Transport } from "../../lib/observe/labels.ts";
import { log } from "../../lib/observe/log.ts";
import { Files } from "../../lib/server/loading/files.ts";
import { Service } from "../../lib/server/worker/service.ts";
import { allocateSharedMemory } from "../../lib/server/shared_memory.ts";
import { upstreamsIn } from "../../lib/server/loading/upstream_plan.ts";
import { UpstreamSlots } from "../../lib/server/control/upstream_slots.ts";
import { UdpTransport } from "../../lib/upstream/transports/udp.ts";
import { parseAddress } from "../../lib/wire/address.ts";
import { decodeMessage, extendedErrors } from "../../lib/wire/mod.ts";
import { parseName } from "../../lib/wire/text/names.ts";
import { queryBytes, readReply, replyTo } from "../support/dns.ts";
import { FakeClock, settle } from "../support/fake_clock.ts";

export const [A, B, C] = ["10.0.0.1", "10.0.0.2", "10.0.0.3"];
export const STRANGER = "203.0.113.9";
export const WWW = { answers: ["www.example. 300 A 198.51.100.1"] };
export const silence = () => undefined;
/** A script that gives every query the same reply. */
export const always = (contents) => (query) => replyTo(query, contents);

/**
 * Declares a test. `settings` is a command line, or an object with that as `flags`, the `files` that it names as
 * `@NAME`, a program's `stage`, and further fields of the workers' `plan`.
 */
export function scenario(name, settings, steps) {
  Deno.test(name, () => play(settings, steps));
}

export async function play(settings, steps) {
  const { flags, files = {}, stage, plan } = typeof settings === "string" ? { flags: settings } : settings;
  const folder = Deno.makeTempDirSync();
  try {
    for (const [name, text] of Object.entries(files)) Deno.writeTextFileSync(`${folder}/${name}`, text);
    const scene = new Scene(folder);
    await scene.open(flags, stage, plan);
    await steps(scene);
    await scene.close();
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
}

/** A reply in one line: its status, any extended error, and its answers. */
export function gist({ reply }) {
  if (!reply) return "waiting";
  const errors = extendedErrors(reply.edns).map(({ code }) => ` EDE ${code}`).join("");
  return [reply.status + errors, ...reply.records.answers].join(" | ");
}

export function assertGist(call, expected) {
  assert.equal(gist(call), expected);
}

class Scene {
  clock = new FakeClock();
  /** Every query to an upstream, and apart from those the health checks. */
  sent = [];
  checks = [];
  logged = [];
  expectedErrors = 0;
  services = [];
  /** Called before each query leaves. */
  onSend = () => {};
  mostSockets = 0;
  #sockets = 0;
  #unexpected = [];
  #scripts = new Map();
  #generation = 0;
  #packets = { query: new Packet(8192), udp: new Packet(1232), stream: new Packet(65535), upstream: new Packet(65535) };
  #folder;
  #memory;
  #slots;

  constructor(folder) {
    this.#folder = folder;
  }

  async open(flags, stage, more) {
    log.sink = (entry) => this.logged.push(entry);
    const [plan, revision] = await this.#plan(flags);
    const openTransport = (spec, parts) =>
      new UdpTransport(spec, { ...parts, engine: { connect: (_, receiver) => this.#channel(spec, receiver) } });
    const host = { ownsThread: false, exportTrace() {}, clock: this.clock, openTransport, stage };
    for (let worker = 0; worker < plan.settings.workers; worker++) {
      const setup = { worker, engine: "datagram", memory: this.#memory, traceShare: 0 };
      this.services.push(await Service.open(setup, { ...plan, ...more }, revision, host));
    }
  }

  async reload(flags) {
    const [plan, revision] = await this.#plan(flags);
    for (const service of this.services) await service.apply(plan, revision);
  }

  /** Stands for a change in the database. A rule is `allow NAME [VIEW]`, and a pause `{ seconds, view }`. */
  publish(lines, pauses = []) {
    const rules = lines.map((line) => line.split(" "))
      .map(([action, name, view = ""]) => ({ action, name: parseName(name), view }));
    const revision = {
      generation: ++this.#generation,
      buffered: "none",
      rules: compileRules(rules),
      pauses: pauses.map(({ seconds, view = "" }) => ({ view, endsAt: this.clock.date() + seconds * 1000 })),
    };
    for (const service of this.services) service.advance(revision);
  }

  /** From now on the upstream answers by this script, and its queries need no `expect`. `*` is every other. */
  serve(upstream, script, delay = 0) {
    this.#scripts.set(upstream, { script, delay });
  }

  /** Takes the oldest query that no script answers. It must be the one described: `www.example. A`, `… A tcp`. */
  expect(upstream, question = "www.example. A") {
    const query = this.#unexpected.shift();
    assert.equal(query?.summary, `${upstream} ${question}`);
    return query;
  }

  expectNothing() {
    assert.deepEqual(this.#unexpected.map(({ summary }) => summary), [], "unexpected upstream queries");
  }

  /** Gives a call, whose `reply` and `tookMs` are filled in once it is answered. It has EDNS unless told otherwise. */
  ask(name = "www.example.", type = "A", { from, transport, worker, ...more } = {}) {
    return this.send(queryBytes(name, type, { edns: {}, ...more }), { from, transport, worker });
  }

  /** Asks, and lets time pass until there is a reply, which it gives with its `tookMs`. */
  async resolve(...question) {
    const call = await this.ask(...question);
    for (let turn = 0; !call.bytes && turn < 10_000; turn++) {
      await this.advance(turn < 20 ? 0 : 5);
      await settle();
    }
    return { ...call.reply, tookMs: call.tookMs };
  }

  /** Asks for `www.example.`, and has the first upstream give this reply. */
  async fetch(contents = WWW, options = {}) {
    const call = await this.ask("www.example.", "A", options);
    await this.expect(A).reply(contents);
    return call;
  }

  async send(bytes, { from = "127.0.0.1", transport = "udp", worker = 0 } = {}) {
    const { responder } = this.services[worker];
    const [call, startedAt] = [{ isDropped: false }, this.clock.now()];
    const take = (reply) => Object.assign(call, { bytes: reply.slice(), tookMs: this.clock.now() - startedAt });
    const reply = this.#packets[transport === "udp" ? "udp" : "stream"];
    const client = { address: parseAddress(from), transport: Transport[transport] };
    responder.begin();
    const outcome = responder.handle(this.#packets.query.load(bytes), client, reply);
    responder.end();
    if (outcome === true) take(reply.message);
    else if (outcome === false) call.isDropped = true;
    else outcome.sendTo({ take: ({ message }) => take(message) });
    await settle();
    await this.clock.advance(0);
    return Object.defineProperty(call, "reply", { get: () => call.bytes && readReply(call.bytes) });
  }

  advance(milliseconds) {
    this.expectNothing();
    return this.clock.advance(milliseconds);
  }

  count(name) {
    return new CounterTotals(this.#memory.counters).get(Count[name]);
  }

  get waiting() {
    return new SharedGauge(this.#memory.waiting).total;
  }

  get cachedEntries() {
    return new Cache(this.#memory.cache).totals.entries;
  }

  /** The fast path serves an entry only if its generation is the current one. */
  get cachedGenerations() {
    const cache = new Cache(this.#memory.cache);
    return cache.entries().map(() => cache.found.generation).toArray();
  }

  stateOf(upstream) {
    return this.#slots.statuses().find(({ label }) => label.includes(upstream)).state;
  }

  async close() {
    this.expectNothing();
    await this.clock.advance(30_000);
    const errors = this.logged.filter(({ level }) => level === "error").map(({ fields }) => fields.stack);
    assert.equal(this.count("internalErrors"), this.expectedErrors, errors[0]);
    assert.deepEqual([this.waiting, ...this.services.filter(({ responder }) => responder.pending)], [0]);
    const totals = new CounterTotals(this.#memory.counters);
    for (const { slot } of this.#slots.statuses()) assert.equal(totals.forUpstream(slot, UpstreamCount.waiting), 0);
    for (const service of this.services) await service.close();
  }

  async #plan(flags) {
    const words = `--workers 1 --cache-size 4MiB ${flags}`.match(/'[^']*'|\S+/g)
      .map((word) => word.replaceAll("'", "").replace(/^@/, `${this.#folder}/`));
    const { settings, faults, valuePlaces } = await loadSettings([parseCommandLine(words).flags]);
    const loaded = await new Files().load(settings, valuePlaces);
    assert.deepEqual([...faults, ...loaded.faults], []);
    this.#memory ??= allocateSharedMemory(settings);
    this.#slots ??= new UpstreamSlots(this.#memory.health);
    const upstreams = { ...loaded.upstreams, slots: this.#slots.assign(upstreamsIn(settings, [])) };
    return [{ ...loaded, upstreams }, { generation: ++this.#generation, database: undefined, buffered: "none" }];
  }

  /** Stands for a socket, whether of UDP or of TCP. */
  #channel({ host, protocol }, receiver) {
    const deliver = (bytes) => receiver.received(this.#packets.upstream.load(bytes));
    const send = (bytes) => {
      const query = { ...decodeMessage(bytes), upstream: host, protocol, at: this.clock.now(), socket: receiver };
      const [{ name, type }] = query.questions;
      this.onSend(query);
      query.summary = `${host} ${name} ${type}${protocol === "tcp" ? " tcp" : ""}`;
      query.send = (reply) => (deliver(reply), settle());
      query.reply = (contents) => query.send(replyTo(query, contents));
      query.fail = (reason) => (receiver.failed(reason), settle());
      const isCheck = name === "." && (type === "NS" || type === "SOA") && !query.edns;
      (isCheck ? this.checks : this.sent).push(query);
      const standing = this.#scripts.get(host) ?? this.#scripts.get("*");
      const reply = standing?.script(query);
      if (reply) this.clock.after(standing.delay, () => deliver(reply));
      if (!standing && !isCheck) this.#unexpected.push(query);
    };
    this.mostSockets = Math.max(this.mostSockets, ++this.#sockets);
    return { isBatching: false, send, close: () => this.#sockets-- };
  }
}
