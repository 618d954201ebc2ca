// The frame, the live range and the editor of records, against an admin port whose server is played by the test.
import assert from "node:assert/strict";
import { testWith } from "../support/programs.ts";
import { addRecord, focused, openBrowser, signIn, tabTo } from "./browser.ts";
import { EXPLANATION, serveAdmin, TOKEN } from "../admin/support.ts";

const MARKUP = "<img/src=x/onerror=alert``><u>hi</u>";

/** Every scenario also fails on a script's error, a breach of the policy, or a request to elsewhere. */
function scenario(name, backend, run) {
  testWith(["chromium"], name, async () => {
    await using admin = await serveAdmin({ withDatabase: true, explain: () => EXPLANATION, ...backend });
    await using browser = await openBrowser(`http://127.0.0.1:${admin.port}`);
    const { page, faults } = browser;
    const button = (name) => page.getByRole("button", { name, exact: true });
    const stored = async () => (await admin.call("GET /api/records?limit=1000")).json.records;
    await run({ admin, page, faults, button, stored });
    assert.deepEqual(faults, []);
  });
}

async function showQuery({ backend }, page, name) {
  await page.getByRole("link", { name: "Live" }).click();
  const query = { name, type: "TXT", client: "10.1.0.7", transport: "udp", rcode: "NOERROR", source: "cache" };
  for (const visit of backend.watchers) visit([{ ...query, time: Date.now(), durationMs: 1 }]);
  const link = page.getByRole("region", { name: "Live queries" }).getByRole("link").first();
  await link.waitFor();
  return link;
}

scenario("the keyboard alone signs in, adds a record, mends its fault and deletes it", {}, async (context) => {
  const { page, button, stored } = context;
  async function type(text, key) {
    await page.keyboard.insertText(text);
    await page.keyboard.press(key);
  }
  async function choose(locator) {
    await tabTo(locator);
    await page.keyboard.press("Enter");
  }
  await page.goto("/");
  await focused(page.getByLabel("Admin token"));
  await type("wrong", "Enter");
  await page.getByText("That is not this server's token.").waitFor();
  await page.keyboard.press("ControlOrMeta+A");
  await type(TOKEN, "Enter");
  await choose(page.getByRole("link", { name: "Records" }));

  await choose(button("Add record"));
  const [name, data] = ["Name", "Data"].map((label) => page.getByRole("dialog").getByLabel(label));
  await focused(name);
  await page.keyboard.press("Escape");
  await focused(button("Add record"));
  await page.getByRole("dialog", { includeHidden: true }).waitFor({ state: "detached" });
  await page.keyboard.press("Enter");
  await focused(name);
  await type("nas.lan", "Tab");
  await tabTo(data);
  await type("10.0.0.256", "Tab");
  await choose(button("Save"));

  await focused(data);
  assert.equal(await data.getAttribute("aria-invalid"), "true");
  const note = page.locator(`[id="${await data.getAttribute("aria-describedby")}"]`);
  assert.match(await note.innerText(), /"10.0.0.256" is not an IPv4 address/);
  assert.deepEqual([await name.inputValue(), await stored()], ["nas.lan", []]);
  await page.keyboard.press("Backspace");
  await choose(button("Save"));
  await page.getByRole("cell", { name: "10.0.0.25" }).waitFor();
  assert.deepEqual((await stored()).map(({ name, type, data }) => [name, type, data]), [[
    "nas.lan.",
    "A",
    "10.0.0.25",
  ]]);

  await choose(button("Delete nas.lan A"));
  await choose(button("Delete"));
  await page.getByText("No records yet").waitFor();
  assert.deepEqual(await stored(), []);
});

const explainWithMarkup = ({ name, type, client }) => {
  const steps = [{ ...EXPLANATION.steps[0], detail: MARKUP }];
  return { ...EXPLANATION, name, type, client, steps, answer: MARKUP };
};

scenario("names and TXT data stay text on every page", { explain: explainWithMarkup }, async ({ admin, page }) => {
  const markupCount = () => page.locator("main :is(img, u)").count();
  await signIn(page, TOKEN);
  const link = await showQuery(admin, page, `${MARKUP}&#.example.`);
  assert.deepEqual([await link.innerText(), await markupCount()], [`${MARKUP}&#.example`, 0]);

  await link.click();
  await page.getByRole("heading", { name: `${MARKUP}&#.example TXT` }).waitFor();
  await page.getByText("for 10.1.0.7 in the view office").waitFor();
  assert.deepEqual([await page.locator(".detail, .answer").allInnerTexts(), await markupCount()], [
    [MARKUP, MARKUP],
    0,
  ]);

  await addRecord(page, { name: "<u>a</u>.lan", type: "txt", data: `"${MARKUP}"` });
  await page.getByRole("link", { name: "<u>a</u>.lan" }).waitFor();
  assert.deepEqual([await page.locator("td.data").innerText(), await markupCount()], [`"${MARKUP}"`, 0]);
});

scenario("a sign-in lasts as long as its tab, or if remembered until Sign out", {}, async ({ page, button }) => {
  const stored = () => page.evaluate(() => Object.values({ ...localStorage, ...sessionStorage }));
  async function assertNewTabShows(label) {
    const tab = await page.context().newPage();
    await tab.goto("/");
    await tab.getByLabel(label, { exact: true }).waitFor();
    await tab.close();
  }
  await signIn(page, TOKEN);
  await assertNewTabShows("Admin token");
  await button("Sign out").click();

  await page.getByLabel("Remember on this device").check();
  await page.getByLabel("Admin token").fill("another site's password");
  await button("Sign in").click();
  await page.getByText("That is not this server's token.").waitFor();
  assert.deepEqual(await stored(), []);
  await page.getByLabel("Admin token").fill(TOKEN);
  await button("Sign in").click();
  await page.getByRole("navigation").waitFor();
  await assertNewTabShows("Pages");

  await button("Sign out").click();
  await page.getByLabel("Admin token").waitFor();
  assert.deepEqual(await stored(), []);
});

scenario("the policy stops markup and inline styles, and a breach is noticed", {}, async ({ page, faults }) => {
  await page.goto("/");
  await assert.rejects(page.evaluate(() => document.body.innerHTML = "<u>hi</u>"), /TrustedHTML/);
  const logged = page.waitForEvent("console", (message) => message.text().includes("style-src"));
  await page.evaluate(() => document.body.setAttribute("style", "color: red"));
  await logged;
  assert.match(faults.splice(0).join(), /Content Security Policy/);
});

scenario("editing a set that spans two pages keeps all of it", {}, async ({ admin, page, button, stored }) => {
  const data = Array.from({ length: 250 }, (_, index) => `10.0.0.${index}`);
  await admin.call("PUT /api/records/pool.lan/A", { body: { ttl: 60, data } });
  await signIn(page, TOKEN);
  await page.goto("/#/records");
  await button("Edit pool.lan A").click();
  await page.getByLabel("TTL in seconds").fill("soon");
  await button("Save").click();
  await page.locator(".field-ttl").getByRole("alert").waitFor();
  await page.getByLabel("TTL in seconds").fill("300");
  await button("Save").click();
  await page.getByText("Saved pool.lan A").waitFor();
  assert.deepEqual((await stored()).map(({ ttl }) => ttl), data.map(() => 300));
});

scenario("flush and reload say what they did, and an outage is shown", {}, async ({ admin, page, button }) => {
  await signIn(page, TOKEN);
  await button("Flush cache").click();
  await page.getByRole("dialog").getByRole("textbox").fill("example.com");
  await page.getByLabel("and every name below it").check();
  await button("Flush").click();
  await page.getByText("Removed 1 entry from the cache").waitFor();
  assert.deepEqual(admin.backend.flushes.map(({ subtree }) => subtree), [true]);

  admin.backend.state.faults = ["home.zone:12: not an address"];
  await button("Reload").click();
  for (const text of ["The reload met faults", "home.zone:12", "degraded"]) await page.getByText(text).waitFor();

  await page.context().setOffline(true);
  await page.getByText("dnsd does not answer").waitFor();
  await page.context().setOffline(false);
  await page.getByText("degraded").waitFor();
});

scenario("every page fits a phone, and the theme is remembered", {}, async ({ admin, page, button }) => {
  const long = `${"w".repeat(60)}.${"w".repeat(60)}.example`;
  await admin.call(`PUT /api/records/${long}/TXT`, { body: { data: [long] } });
  await page.setViewportSize({ width: 320, height: 640 });
  await signIn(page, TOKEN);
  await showQuery(admin, page, long);
  for (
    const [address, part] of [["overview", ".queries"], [`explain?name=${long}`, ".steps"], ["records", ".records"]]
  ) {
    await page.goto(`/#/${address}`);
    await page.locator(part).waitFor();
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 320, address);
  }

  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await background();
  await button("Switch between light and dark").click();
  await page.reload();
  await page.getByRole("navigation").waitFor();
  assert.notEqual(await background(), light);
});

scenario(
  "without a token the records are read-only, and the page says why",
  { token: undefined },
  async ({ page, button }) => {
    await page.goto("/#/records");
    await page.getByText("read-only here until dnsd has a token").waitFor();
    assert.ok(await button("Add record").isDisabled());
  },
);
