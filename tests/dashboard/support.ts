// A real dnsd with a real browser before it.
import assert from "node:assert/strict";
import { mkdirSync } from "node:fs";
import { HISTORY_FILE } from "../../lib/history/mod.ts";
import { HistoryStore } from "../../lib/history/storage/store.ts";
import { batchOf, DAY } from "../history/support.ts";
import { eventually, startUpstream } from "../support/dns.ts";
import { startDnsd, tempFolder, TOKEN } from "../support/dnsd.ts";
import { testWith } from "../support/programs.ts";
import { openBrowser, signIn } from "./browser.ts";

export const PHONE = { width: 320, height: 640 };
export const [LAPTOP, TV] = ["127.0.0.21", "127.0.0.22"];

/**
 * `setUp` gives the server's flags, and hands to `stack` whatever it starts. A scenario also fails on a script's error,
 * a breach of the policy, or a request to elsewhere.
 */
export function scenario(name, setUp, run, programs = []) {
  testWith(["chromium", ...programs], name, async () => {
    await using stack = new AsyncDisposableStack();
    const folder = stack.use(tempFolder());
    const parts = { stack, folder, upstream: stack.use(startUpstream()), state: `${folder.path}/state` };
    const dnsd = stack.use(await startDnsd(await setUp(parts), { admin: true }));
    const { page, faults } = stack.use(await openBrowser(dnsd.admin));
    await signIn(page, TOKEN);
    await run({
      ...parts,
      dnsd,
      page,
      button: (name) => page.getByRole("button", { name, exact: true }),
      card: (name) => page.getByRole("region", { name, exact: true }),
      status: async (name, from) => (await dnsd.ask(name, "A", { from })).status,
    });
    assert.deepEqual(faults, []);
  });
}

/** Two devices with names, and a list that blocks ads.example. */
export function home({ folder, upstream, state }) {
  return [
    ...["--resolver", upstream.address, "--state-dir", state],
    ...["--hosts", folder.write("hosts", `${LAPTOP} laptop.lan\n${TV} tv.lan\n`)],
    ...["--block", folder.write("ads.txt", "||ads.example^\n")],
  ];
}

/** Leaves these queries in a state folder, as an earlier run would have. */
export function writeHistory(state, entries) {
  mkdirSync(state, { recursive: true, mode: 0o700 });
  const store = new HistoryStore({ path: `${state}/${HISTORY_FILE}`, keepMs: 7 * DAY, mostBytes: 2 ** 30 });
  const sorted = entries.toSorted((a, b) => a.time - b.time);
  for (const batch of Map.groupBy(sorted, ({ time }) => Math.floor(time / 60_000)).values()) {
    store.add(batchOf(batch), batch.at(-1).time);
    store.maintain(batch.at(-1).time);
  }
  store.close(Date.now());
}

/** Waits until the elements' texts, with their white space evened out, match the patterns one for one. */
export async function assertTexts(locator, patterns) {
  let texts;
  await eventually(async () => {
    texts = (await locator.allInnerTexts()).map((text) => text.replace(/\s+/g, " ").trim());
    return texts.length === patterns.length && patterns.every((pattern, index) => pattern.test(texts[index]));
  }, () => `${JSON.stringify(texts)} match ${patterns.join(", ")}`);
}

/** Nothing on the page is wider than a phone, or cut off by its card. */
export async function assertFitsPhone(page) {
  await page.setViewportSize(PHONE);
  const findMisfits = (width) =>
    [document.documentElement, ...document.querySelectorAll(".card")]
      .filter((box) =>
        box.scrollWidth > box.clientWidth || box === document.documentElement && box.scrollWidth !== width
      )
      .map((box) => `${box.scrollWidth} px in ${box.clientWidth}: ${box.className} ${box.innerText.slice(0, 200)}`);
  let misfits;
  await eventually(async () => {
    misfits = await page.evaluate(findMisfits, PHONE.width);
    return misfits.length === 0;
  }, () => `${page.url()} fits a phone, but for ${JSON.stringify(misfits)}`);
}
