// A worker that opens the listeners that it is sent, and answers every query with the query itself.
import { Connections } from "../../lib/net/streams/connections.ts";
import { openListener } from "../../lib/net/listeners.ts";
import { Counters } from "../../lib/observe/counters.ts";
import { SharedGauge } from "../../lib/observe/gauge.ts";

const counters = new Counters();
const connections = Object.assign(new Connections(new SharedGauge(), counters), { limit: 100, idleTimeoutMs: 60_000 });
const handler = { begin() {}, end() {}, handle: (query, _client, reply) => Boolean(reply.load(query.message)) };

self.onmessage = async ({ data: { listen, identity } }) => {
  const parts = { handler, connections, counters, identity, reusePort: true };
  self.postMessage(await openListener(listen, parts).then(({ port }) => port, (error) => error.name));
};
