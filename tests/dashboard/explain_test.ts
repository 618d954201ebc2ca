import assert from "node:assert/strict";
import { canServePort53, startHierarchy } from "./hierarchy.ts";
import { assertFitsPhone, assertTexts, scenario } from "./support.ts";

const KEY = String.raw`key \d+ \(ECDSAP256SHA256\)`;
const holding = (zone, link = "DS") => new RegExp(`^${zone} ${link} names ${KEY} DNSKEY holds ${KEY}$`);
const ABOVE = [holding("the root", "anchor"), holding("example")];

async function explainEachZone(context) {
  const { dnsd, page, card, button } = context;
  const chain = card("Chain of trust").getByRole("listitem");
  const walk = card("Walk from the root").locator("tbody tr");
  const explain = (label) => page.goto(`/#/explain?name=www.${label}.example`);

  await explain("good");
  await assertTexts(chain, [...ABOVE, holding("good.example"), /^www\.good\.example A Its signatures hold/]);
  // A server that is late is asked again, so each row is looked for by itself.
  for (
    const row of [
      /^the root ns\. \(127\.[\d.]+\) a referral to example\. .* [\d.]+ [mµ]?s$/,
      /^example ns\.example\. \(127\.[\d.]+\) a referral to good\.example\. /,
      /^good\.example ns\.good\.example\. \(127\.[\d.]+\) A 192\.0\.2\.1 asked for www\.good\.example\. A /,
    ]
  ) await card("Walk from the root").getByRole("row", { name: row }).first().waitFor();
  await assertFitsPhone(page);

  await button("Explain").click();
  await walk.first().waitFor({ state: "detached" });
  await button("Flush the name and ask again").click();
  await walk.filter({ hasText: "A 192.0.2.1" }).first().waitFor();

  await explain("plain");
  await assertTexts(chain, [...ABOVE, /^plain\.example DS proven to be absent/, /Its zone is not signed/]);
  assert.equal(await page.getByRole("alert").count(), 0);

  await explain("expired");
  await assertTexts(page.getByRole("alert"), [/the signature of expired\.example's DNSKEY expired 2 days ago/]);
  await assertTexts(chain, [
    ...ABOVE,
    /^expired\.example DS names key .* DNSKEY the signature .* expired 2 days ago$/,
  ]);

  await explain("forged");
  await assertTexts(chain, [
    ...ABOVE,
    holding("forged.example"),
    /^www\.forged\.example A the signature of www\.forged/,
  ]);
  await assertTexts(page.locator(".chain > .bad b"), [/^www\.forged\.example$/]);

  for (const label of ["forged", "plain", "good"]) await dnsd.ask(`www.${label}.example`);
  await page.goto("/#/queries");
  await assertTexts(page.locator("td.dnssec"), [/^secure$/, /^insecure$/, /^bogus$/]);
}

const NAME = "Explain shows the walk from the root, the chain of trust and its failing link";
if (canServePort53()) scenario(NAME, startHierarchy, explainEachZone, ["dnssec-signzone"]);
else console.warn(`Not tested, as port 53 cannot be bound on loopback: ${NAME}`);
