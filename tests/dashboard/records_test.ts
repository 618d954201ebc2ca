import assert from "node:assert/strict";
import { zoneText } from "../signing/support.ts";
import { outputOf } from "../server/support.ts";
import { runDnsd, startDnsd } from "../support/dnsd.ts";
import { addRecord } from "./browser.ts";
import { assertFitsPhone, assertTexts, home, scenario } from "./support.ts";

scenario("a record that is added in the dashboard is resolved by dig, and explained", home, async ({ dnsd, page }) => {
  const dig = () => outputOf("dig", "@127.0.0.1", "-p", dnsd.port, "+short", "nas.lan");
  assert.notEqual(await dig(), "10.0.0.5\n");
  await addRecord(page, { name: "nas.lan", type: "A", data: "10.0.0.5" });
  await page.getByRole("cell", { name: "10.0.0.5" }).waitFor();
  await page.getByText("No zones").waitFor();
  assert.equal(await dig(), "10.0.0.5\n");
  await page.getByRole("link", { name: "nas.lan" }).click();
  assert.match(await page.locator(".answer").innerText(), /nas\.lan\.\s+\d+\s+IN\s+A\s+10\.0\.0\.5/);
  assert.match(await page.locator("main").innerText(), /row 1/);
}, ["dig"]);

async function withZones({ folder, stack, state }) {
  const office = folder.write("office.zone", zoneText([], "office.example.", 2030010901));
  const primary = stack.use(
    await startDnsd(["--resolver", "none", "--zone", office, "--allow-transfer", "127.0.0.1/32"]),
  );
  return [
    ...["--resolver", "none", "--state-dir", state],
    ...["--zone", folder.write("corp.zone", zoneText([], "corp.example.", 7)), "--sign", "corp.example"],
    ...["office", "unknown"].flatMap((label) => ["--secondary", `${label}.example=127.0.0.1:${primary.port}`]),
  ];
}

scenario(
  "each zone shows its source, serial, transfer, expiry and DS, the ailing first",
  withZones,
  async (context) => {
    const { page, card, state } = context;
    await page.goto("/#/records");
    await assertTexts(card("Zones").locator("tbody tr"), [
      /^unknown\.example secondary 127\.0\.0\.1:\d+ waiting – – –$/,
      /SERVFAIL until its first transfer.*(REFUSED|NOTAUTH)/,
      /^corp\.example file \S+corp\.zone serving 7 – –$/,
      /^DS record/,
      /^office\.example secondary 127\.0\.0\.1:\d+ serving 2030010901 received \d+ s ago in 2[34] h$/,
    ]);
    const { stdout } = await runDnsd(["ds", "corp.example", "--state-dir", state]);
    assert.deepEqual((await card("Zones").locator("code").textContent()).split(/\s+/), stdout.trim().split(/\s+/));
    await assertFitsPhone(page);
  },
);
