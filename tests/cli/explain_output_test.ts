import assert from "node:assert/strict";
import { stripVTControlCharacters } from "node:util";
import { explainRemotely } from "../../lib/cli/explain_remote.ts";
import { printExplanation } from "../../lib/cli/explain_text.ts";
import { UserError } from "../../lib/base/fault.ts";
import { EXPLANATION, serveAdmin, TOKEN } from "../admin/support.ts";

const at = (port) => ({ host: "127.0.0.1", port });
const refusal = (pattern) => (error) => error instanceof UserError && pattern.test(error.message);

Deno.test("an explanation is a tree of steps with their times, and then the answer", () => {
  assert.equal(
    printExplanation(EXPLANATION, { colour: false }),
    `www.example. A  for 10.1.0.7, in the view office

    4 µs  ○ local       no record or zone has this name
    2 µs  ○ block       no rule matches
   12 µs  ○ cache       no entry
  412 ms  ● upstream    answered by 10.1.0.54:53
  400 ms  × ├─ attempt  10.1.0.53:53 did not answer
   11 ms  ○ └─ attempt  10.1.0.54:53 said NOERROR

NOERROR from an upstream in 413 ms

${EXPLANATION.answer}`,
  );
});

Deno.test("colour changes nothing but the colour", () => {
  const [plain, coloured] = [false, true].map((colour) => printExplanation(EXPLANATION, { colour }));
  assert.notEqual(coloured, plain);
  assert.equal(stripVTControlCharacters(coloured), plain);
});

Deno.test("a step follows its parent, and one with an impossible parent is still shown", () => {
  const steps = [-1, 0, 0, 1, 4, 99].map((parent, index) => ({
    ...EXPLANATION.steps[0],
    name: `s${index}`,
    detail: "",
    parent,
  }));
  const labels = printExplanation({ ...EXPLANATION, steps }, { colour: false }).match(/(?<=○ ).*/g);
  assert.deepEqual(labels, ["s0", "├─ s1", "│  └─ s3", "└─ s2", "s4", "s5"]);
});

Deno.test("no control character of any field reaches the terminal", () => {
  const odd = "a\x1b[2J\x9b\r\x07\u202eb";
  const spoil = (object) =>
    Object.fromEntries(Object.entries(object).map(([key, value]) => [key, typeof value === "string" ? odd : value]));
  const text = printExplanation({ ...spoil(EXPLANATION), steps: EXPLANATION.steps.map(spoil) }, { colour: false });
  assert.doesNotMatch(text.replaceAll("\n", ""), /[\p{Cc}\p{Cf}]/u);
  assert.ok(text.includes(String.raw`a\027[2J\155\013\007\u{202e}b`));
});

Deno.test("a running server is asked the question as it was given", async () => {
  const [asked, token] = [[], `${TOKEN}é€`];
  await using admin = await serveAdmin({ token, explain: (question) => (asked.push(question), EXPLANATION) });
  const questions = [{ name: "a&b+c#.example", type: "MX", client: "::1" }, {
    name: "b",
    type: undefined,
    client: undefined,
  }];
  assert.deepEqual(await explainRemotely(at(admin.port), questions[0], token), EXPLANATION);
  await explainRemotely({ host: "0.0.0.0", port: admin.port }, questions[1], token);
  assert.deepEqual(asked, questions);
});

Deno.test("a server's refusal names the remedy", async () => {
  await using admin = await serveAdmin({ explain: () => Promise.reject(new UserError('"\x1bx" is not a type')) });
  const ask = (token) => explainRemotely(at(admin.port), { name: "a" }, token);
  await assert.rejects(ask(undefined), refusal(/needs its admin token.*DNS_SERVER_ADMIN_TOKEN/));
  await assert.rejects(ask("wrong"), refusal(/refused the token.*--admin-token-file/));
  await assert.rejects(ask("a\nb"), refusal(/^the admin token holds a control character/));
  await assert.rejects(ask(TOKEN), refusal(/^"\\027x" is not a type$/));
});

Deno.test("another program on the port, or none, is told from dnsd", async () => {
  const replies = [
    new Response("<html>"),
    Response.json({ ...EXPLANATION, steps: [null] }),
    Response.json(null, { status: 500 }),
    new Response(null, { status: 302, headers: { Location: "/login" } }),
  ];
  await using other = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, () => replies.shift());
  while (replies.length > 0) {
    await assert.rejects(
      explainRemotely(at(other.addr.port), { name: "a" }, TOKEN),
      refusal(/no explanation: give --admin/),
    );
  }
  // The port of a client's end is ours, and nothing listens on it.
  using client = await Deno.connect(other.addr);
  await assert.rejects(
    explainRemotely(at(client.localAddr.port), { name: "a" }, TOKEN),
    refusal(/^no answer from 127.0.0.1:\d+ \(Connection refused\): check that dnsd is running/),
  );
});
