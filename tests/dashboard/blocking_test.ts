import assert from "node:assert/strict";
import { focused } from "./browser.ts";
import { assertFitsPhone, assertTexts, home, scenario } from "./support.ts";

const published = { "/ads.txt": "||ads.example^\n<u>a</u>##.banner\n" };

function withLists({ folder, stack, state, upstream }) {
  const serve = ({ url }) => {
    const text = published[new URL(url).pathname];
    return new Response(text, { status: text ? 200 : 404 });
  };
  const { port } = stack.use(Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, serve)).addr;
  return [
    ...["--resolver", upstream.address, "--state-dir", state, "--allow", folder.write("good.txt", "good.example\n")],
    ...["ads", "gone"].flatMap((name) => ["--block", `http://127.0.0.1:${port}/${name}.txt`]),
  ];
}

scenario("each list shows its state, and a refresh shows what came of it", withLists, async (context) => {
  const { page, card, button, status } = context;
  const rows = card("Lists").locator("tbody tr");
  const allowlist = /good\.txt Allowlist in use 1 rule changed/;
  await assertTexts(page.locator("main .notice"), [/could not be downloaded: \S+gone\.txt: .*404/]);
  await page.goto("/#/blocking");
  await assertTexts(rows, [
    /ads\.txt Blocklist 1 line skipped in use 1 rule checked/,
    /gone\.txt .*404.* failed 0 rules/,
    allowlist,
  ]);
  await page.getByText("1 line skipped").click();
  await assertTexts(rows.locator("pre"), [/ads\.txt:2: /]);
  await assertFitsPhone(page);

  delete published["/ads.txt"];
  published["/gone.txt"] = "one.example\ntwo.example\n";
  await button("Refresh now").click();
  await assertTexts(rows, [/ads\.txt .*404.* old copy 1 rule/, /gone\.txt Blocklist in use 2 rules/, allowlist]);
  assert.deepEqual([await status("ads.example"), await status("two.example")], ["NXDOMAIN", "NXDOMAIN"]);
});

scenario("a rule is added, with its fault under its field, and is found and removed", home, async (context) => {
  const { dnsd, page, card, button, status } = context;
  await dnsd.http("/api/rules/game.example", { method: "PUT", body: '{"action": "block"}' });
  await page.goto("/#/blocking");
  await button("Add rule").click();
  const name = page.getByRole("dialog").getByLabel("Name");
  await name.fill("two..dots");
  await page.getByLabel("Action").selectOption("Allow");
  await button("Save").click();
  await page.locator(".field-name").getByRole("alert").waitFor();
  await focused(name);
  await name.fill("https://Pay.ads.example/checkout?id=1");
  await name.press("Enter");
  const rows = card("Your rules").locator("tbody tr");
  await assertTexts(rows, [/example/, /example/]);
  assert.deepEqual([await status("a.pay.ads.example"), await status("ads.example")], ["NOERROR", "NXDOMAIN"]);

  await page.getByLabel("Search rules").fill("PAY");
  await assertTexts(rows, [/^pay\.ads\.example allow every device/]);
  await button("Remove the rule for pay.ads.example").click();
  await page.getByText("No rule's name contains “PAY”").waitFor();
  assert.equal(await status("pay.ads.example"), "NXDOMAIN");
});

scenario("a pause counts down on every page by the server's clock, and goes when it ends", home, async (context) => {
  const { dnsd, page, button, status } = context;
  await page.clock.setSystemTime(new Date("2001-01-01"));
  const timer = page.getByRole("timer");
  await button("Pause blocking for 5 minutes").click();
  await assertTexts(timer, [/^4:[345]\d$/]);
  const first = await timer.innerText();
  assert.equal(await status("ads.example"), "NOERROR");
  await page.goto("/#/records");
  await timer.filter({ hasNotText: first }).waitFor();
  assert.ok(await timer.innerText() < first);

  await dnsd.http("/api/pause", { method: "PUT", body: '{"seconds": 1}' });
  await timer.waitFor({ state: "detached" });
  assert.equal(await status("ads.example"), "NXDOMAIN");
});
