import assert from "node:assert/strict";
import { DAY, HOUR, MINUTE, query } from "../history/support.ts";
import { eventually } from "../support/dns.ts";
import { assertFitsPhone, assertTexts, home, LAPTOP, scenario, TV, writeHistory } from "./support.ts";

/** One query every ten minutes from the laptop, and a blocked one from the TV, until ten minutes ago. */
function withPast(parts) {
  const now = Date.now();
  const run = (from, count) => Array.from({ length: count }, (_, step) => now - from - step * 10 * MINUTE);
  const times = [...run(10 * MINUTE, 3), ...run(3 * HOUR, 60), ...run(2 * DAY, 500)];
  writeHistory(
    parts.state,
    times.flatMap((time) => [
      query({ time, client: LAPTOP }),
      query({ time, client: TV, name: "ads.example.", source: "blocked" }),
    ]),
  );
  return home(parts);
}

/** The share of the chart's columns of pixels that have some of the colour of blocked queries. */
function paintedShare() {
  const canvas = document.querySelector(".chart canvas");
  const colour = getComputedStyle(document.querySelector(".swatch.blocked")).color;
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const columns = new Set();
  for (let at = 0; at < data.length; at += 4) {
    if (`rgb(${data[at]}, ${data[at + 1]}, ${data[at + 2]})` === colour) columns.add(at / 4 % canvas.width);
  }
  return columns.size / canvas.width;
}

scenario(
  "each range opens with the earlier queries drawn, in either theme, and is remembered",
  withPast,
  async (context) => {
    const { page, card, button } = context;
    const assertPainted = (least) =>
      eventually(async () => await page.evaluate(paintedShare) > least, "bars are drawn");
    const assertRange = (queries) =>
      assertTexts(page.locator(".figure b"), [new RegExp(`^${queries}$`), /^50%$/, /^50%$/, /^0%$/]);
    for (
      const [range, title, queries, share] of [["Hour", "minute", 6, 0.02], ["Day", "10 minutes", 126, 0.2], [
        "Week",
        "hour",
        "1,126",
        0.3,
      ]]
    ) {
      if (range !== "Hour") await page.getByRole("link", { name: range }).click();
      await assertRange(queries);
      await card(`Queries by ${title}`).waitFor();
      await assertPainted(share);
    }
    await assertTexts(card("Top devices").getByRole("listitem"), [/563$/, /563$/]);
    await card("Top devices").getByText("100% blocked").waitFor();

    await page.locator(".chart").hover();
    await page.waitForResponse("**/api/status");
    await assertTexts(card("Queries by hour").locator(".aside"), [
      /^\d+ \w+ \d\d:\d\d–\d\d:\d\d other 0 cached 6 blocked 6$/,
    ]);

    await button("Switch between light and dark").click();
    await assertPainted(0.3);
    await page.goto("/");
    await assertRange("1,126");
    await assertFitsPhone(page);
  },
);

scenario("a device's page has its name, and only its own queries", withPast, async ({ page, card }) => {
  await card("Top devices").getByRole("link", { name: "tv.lan" }).click();
  await page.getByRole("heading", { name: `tv.lan ${TV}` }).waitFor();
  await page.getByRole("link", { name: "Day" }).click();
  await assertTexts(page.locator(".figure b"), [/^63$/, /^100%$/, /^0%$/, /^0%$/]);
  await assertTexts(card("Top blocked").getByRole("listitem"), [/^ads\.example 63$/]);
  await assertTexts(card("Latest queries").locator("tbody tr"), Array(20).fill(/ads\.example A tv\.lan blocked/));
  await assertFitsPhone(page);

  await page.getByRole("link", { name: "Only the blocked" }).click();
  await assertTexts(card("Queries").locator("tbody tr"), Array(50).fill(/tv\.lan/));
  assert.deepEqual([await page.getByLabel("Device").inputValue(), await page.getByLabel("Result").inputValue()], [
    TV,
    "blocked",
  ]);

  await page.goto("/#/device?client=toaster");
  await assertTexts(page.getByRole("alert"), [/"toaster" is not an/]);
});

const bare = ({ upstream }) => ["--resolver", upstream.address];

scenario("with no state folder, database or list, each page says what to add", bare, async (context) => {
  const { dnsd, page, button } = context;
  await page.getByText(`dig @127.0.0.1 -p ${dnsd.port} example.com`).waitFor();
  await dnsd.ask("www.example");
  await page.getByRole("link", { name: "Queries" }).click();
  await page.getByText("a restart clears the history").waitFor();
  assert.ok(await button("Block www.example").isDisabled());
  const advice = {
    queries: ["need somewhere to be kept"],
    blocking: ["need somewhere to be kept", "No lists"],
    records: ["No zones", "No database"],
    overview: ["add a list with --block"],
  };
  for (const [address, texts] of Object.entries(advice)) {
    await page.goto(`/#/${address}`);
    for (const text of texts) await page.getByText(text).waitFor();
    assert.deepEqual(await page.getByRole("alert").allInnerTexts(), []);
  }
});

const withoutHistory = (parts) => [...home(parts), "--history", "0"];

scenario(
  "with the history off, the totals remain and the Queries page says why it is empty",
  withoutHistory,
  async ({ dnsd, page }) => {
    await dnsd.ask("ads.example");
    await page.reload();
    await assertTexts(page.locator(".figure b"), [/^1$/, /^100%$/, /^0%$/, /^0%$/]);
    await page.goto("/#/queries");
    await page.getByText("The history is off").waitFor();
  },
);
