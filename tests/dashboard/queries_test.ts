import assert from "node:assert/strict";
import { DAY, query } from "../history/support.ts";
import { focused, tabTo } from "./browser.ts";
import { assertFitsPhone, assertTexts, home, LAPTOP, scenario, TV, writeHistory } from "./support.ts";

function withPast(parts) {
  const time = Date.now() - 2 * DAY;
  writeHistory(
    parts.state,
    Array.from({ length: 120 }, (_, age) => query({ time: time - age, name: `old${age}.test.` })),
  );
  return home(parts);
}

scenario("queries are searched by name, device and result, and paged", withPast, async (context) => {
  const { dnsd, page, card, button } = context;
  for (
    const [name, from] of [["www.example", LAPTOP], ["ads.example", LAPTOP], ["tv.ads.example", TV], [
      "www.example",
      TV,
    ]]
  ) {
    await dnsd.ask(name, "A", { from });
  }
  const rows = card("Queries").locator("tbody tr");
  const [name, device, result] = ["Name", "Device", "Result"].map((label) => page.getByLabel(label, { exact: true }));
  await page.goto("/#/queries");
  await name.pressSequentially("ADS.");
  await assertTexts(rows, [/tv\.ads\.example A tv\.lan blocked/, /ads\.example A laptop\.lan blocked/]);
  await focused(name);

  await page.locator("option[label='laptop.lan']").waitFor({ state: "attached" });
  await device.fill("toaster");
  await device.press("Enter");
  await assertTexts(page.getByRole("alert"), [/No device is called “toaster”/]);
  await device.fill("Laptop");
  await device.press("Enter");
  await assertTexts(rows, [/ads\.example A laptop\.lan/]);
  await name.clear();
  await result.selectOption("Upstreams");
  await assertTexts(rows, [/www\.example A laptop\.lan upstream/]);
  await dnsd.ask("new.example", "A", { from: LAPTOP });
  await button("Search").click();
  await assertTexts(rows, [/new\.example/, /www\.example/]);

  await page.getByRole("link", { name: "Explain www.example" }).click();
  await page.getByText(`for ${LAPTOP} in the view`).waitFor();
  await page.goBack();
  await assertTexts(rows, [/new\.example/, /www\.example/]);
  await result.selectOption("Redis");
  await page.getByText("No query matches").waitFor();

  await page.goto("/#/queries?name=old");
  const assertPage = (first, length) =>
    assertTexts(
      rows,
      Array.from({ length }, (_, row) => new RegExp(`^\\d+ \\w+ \\d\\d:\\d\\d old${first + row}\\.test`)),
    );
  await assertPage(0, 50);
  assert.deepEqual([await name.inputValue(), await device.inputValue(), await result.inputValue()], ["old", "", ""]);
  for (const [label, first, length] of [["Older", 50, 50], ["Older", 100, 20], ["Newer", 50, 50]]) {
    await button(label).click();
    await assertPage(first, length);
  }
  await page.reload();
  await assertPage(50, 50);
});

scenario("the keyboard allows and blocks from a row, and Undo brings back what was there", home, async (context) => {
  const { dnsd, page, button, status } = context;
  const rules = async () => (await (await dnsd.http("/api/rules")).json()).rules;
  await dnsd.http("/api/rules/game.example", { method: "PUT", body: '{"action": "block"}' });
  for (const name of ["tv.lan", "www.example", "game.example", "ads.example"]) await dnsd.ask(name);
  await page.goto("/#/queries");
  for (
    const [verb, name, before, after] of [
      ["Allow", "ads.example", "NXDOMAIN", "NOERROR"],
      ["Allow", "game.example", "NXDOMAIN", "NOERROR"],
      ["Block", "www.example", "NOERROR", "NXDOMAIN"],
    ]
  ) {
    await tabTo(button(`${verb} ${name}`));
    await page.keyboard.press("Enter");
    await focused(button(`Undo ${name}`));
    assert.equal(await status(name), after);
    await page.keyboard.press("Enter");
    await focused(button(`${verb} ${name}`));
    assert.equal(await status(name), before);
  }
  assert.deepEqual(await rules(), [{ name: "game.example.", action: "block" }]);
  assert.ok(await button("Block tv.lan").isDisabled());

  await button("Allow ads.example").dblclick();
  await button("Undo ads.example").waitFor();
  await page.reload();
  await page.getByRole("row", { name: /ads\.example .* blocked allow rule .*Block ads/ }).first().waitFor();
  assert.equal(await status("ads.example"), "NOERROR");
});

function withViews({ folder, upstream, state }) {
  const text = `resolver = ["${upstream.address}"]\n[[view]]\nname = "kids"\nnetworks = ["${TV}/32"]\n`;
  return ["--config", folder.write("dnsd.toml", text), "--state-dir", state];
}

scenario(
  "with views, a row's rule is offered for its device's view, and a pause can be for one",
  withViews,
  async (context) => {
    const { page, button, status } = context;
    const statuses = async () => [await status("game.example", TV), await status("game.example", LAPTOP)];
    await status("game.example", TV);
    await page.goto("/#/queries");
    await button("Block game.example").click();
    await button("Save").click();
    await page.getByText("Blocked game.example and the names below it, in the view kids").waitFor();
    assert.deepEqual(await statuses(), ["NXDOMAIN", "NOERROR"]);

    await page.goto("/#/blocking");
    await page.getByLabel("For", { exact: true }).selectOption("kids");
    await button("Pause for 1 hour").click();
    await page.getByText("Blocking is paused in the view kids").waitFor();
    assert.deepEqual(await statuses(), ["NOERROR", "NOERROR"]);
    await button("Resume now").click();
    await page.getByText("Ended the pause").waitFor();
    assert.deepEqual(await statuses(), ["NXDOMAIN", "NOERROR"]);
    await button("Remove the rule for game.example in the view kids").click();
    await page.getByText("No rules yet").waitFor();
  },
);

const MARKUP = "<u>a<img>&#?%41";
const LONG = `${"w".repeat(60)}.${"w".repeat(60)}.example`;
const withOddDevice = (parts) => [...home(parts), "--record", `23.0.0.127.in-addr.arpa PTR <u>pc</u>.lan.`];

scenario(
  "odd names stay text and can be blocked, and on a phone a row keeps its device and time",
  withOddDevice,
  async (context) => {
    const { dnsd, page, button, status } = context;
    for (const name of [LONG, `${MARKUP}.example`]) await dnsd.ask(name, "A", { from: "127.0.0.23" });
    await page.goto("/#/queries");
    await button(`Block ${MARKUP}.example`).click();
    await button(`Undo ${MARKUP}.example`).waitFor();
    assert.equal(await status(`${MARKUP}.example`), "NXDOMAIN");

    await assertFitsPhone(page);
    await assertTexts(page.locator("tbody tr"), Array(2).fill(/^\d.*\d\d:\d\d .* <u>pc<\/u>\.lan upstream .*Explain$/));
    for (const address of ["queries", "overview", "device?client=127.0.0.23", "blocking"]) {
      await page.goto(`/#/${address}`);
      await page.getByRole("link", { name: `${MARKUP}.example`, exact: true }).first().waitFor();
      assert.equal(await page.locator("main :is(img, u)").count(), 0, address);
      await assertFitsPhone(page);
    }
  },
);
