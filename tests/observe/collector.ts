// An OTLP receiver on loopback, and a trace to send it.

const step = (name, parent, startMs, durationMs, facts = {}) => ({
  name,
  detail: `${name} ran`,
  parent,
  startMs,
  durationMs,
  facts,
});

export const TRACE = {
  startedAt: 1_700_000_000_990,
  durationMs: 30,
  facts: { name: "www.example.", type: "A", client: "10.0.0.7", rcode: "NOERROR" },
  steps: [
    step("cache", -1, 0.001, 0.002),
    step("upstream", -1, 1, 28, { answered: true }),
    step("attempt", 1, 2, 10, { upstream: "127.0.0.1:1", rcode: "SERVFAIL" }),
    step("attempt", 1, 12, 15, { upstream: "127.0.0.1:2", rcode: "NOERROR" }),
  ],
};

/** `reply` may be slow, and is released when the collector is disposed of. */
export function startCollector(reply = () => new Response(""), tls = {}) {
  const requests = [];
  const [first, ended] = [Promise.withResolvers(), Promise.withResolvers()];
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {}, ...tls }, async (request) => {
    requests.push({
      path: new URL(request.url).pathname,
      headers: new Headers(request.headers),
      body: await request.bytes(),
    });
    first.resolve(requests[0]);
    return Promise.race([reply(), ended.promise]);
  });
  return {
    url: `${tls.cert ? "https" : "http"}://127.0.0.1:${server.addr.port}`,
    requests,
    firstRequest: first.promise,
    [Symbol.asyncDispose]() {
      ended.resolve(new Response(""));
      return server.shutdown();
    },
  };
}

export function spansOfJson({ body }) {
  return JSON.parse(new TextDecoder().decode(body)).resourceSpans[0].scopeSpans[0].spans;
}

/** The length-delimited fields at a path of field numbers, in a protobuf message. */
export function protobufFields(bytes, [wanted, ...rest]) {
  const found = [];
  let at = 0;
  function varint() {
    let value = 0;
    for (let scale = 1;; scale *= 128) {
      value += (bytes[at] & 127) * scale;
      if (!(bytes[at++] & 128)) return value;
    }
  }
  while (at < bytes.length) {
    const tag = varint();
    const number = [0, 2].includes(tag & 7) ? varint() : 0;
    const length = { 0: 0, 1: 8, 2: number, 5: 4 }[tag & 7];
    if (tag === (wanted << 3 | 2)) found.push(bytes.subarray(at, at + length));
    at += length;
  }
  return rest.length ? found.flatMap((field) => protobufFields(field, rest)) : found;
}
