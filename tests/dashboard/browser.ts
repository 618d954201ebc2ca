// Headless Chromium, which keeps to itself and notes whatever a page does wrong.
import fs from "node:fs";
import { findProgram } from "../support/programs.ts";

const QUIET = ["gpu", "quic", "background-networking", "component-update", "sync"].map((name) => `--disable-${name}`);

/** While loading, Playwright looks in /proc for signs of WSL. Tests may not read there, so it is told of none. */
async function loadPlaywright() {
  const { existsSync } = fs;
  fs.existsSync = (path) => !String(path).startsWith("/proc/") && existsSync(path);
  try {
    return await import("playwright-core");
  } finally {
    fs.existsSync = existsSync;
  }
}

export async function openBrowser(origin, options = {}) {
  const { chromium } = await loadPlaywright();
  const browser = await chromium.launch({ executablePath: findProgram("chromium"), args: QUIET });
  const page = await (await browser.newContext({ baseURL: origin, ...options })).newPage();
  page.setDefaultTimeout(20_000);
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("request", (request) => request.url().startsWith(`${origin}/`) || faults.push(request.url()));
  page.on("console", (message) => {
    // Chromium logs every refusal by the API as an error.
    if (message.type() === "error" && !message.location().url.includes("/api/")) faults.push(message.text());
  });
  return { page, faults, [Symbol.asyncDispose]: () => browser.close() };
}

export async function signIn(page, token) {
  await page.goto("/");
  await page.getByLabel("Admin token").fill(token);
  await page.keyboard.press("Enter");
  await page.getByRole("navigation").waitFor();
}

/** Fills in and submits the dialog of the Records page. The caller waits for the outcome. */
export async function addRecord(page, { name, type, data }) {
  await page.getByRole("link", { name: "Records", exact: true }).click();
  await page.getByRole("button", { name: "Add record" }).click();
  const dialog = page.getByRole("dialog");
  for (const [label, value] of [["Name", name], ["Type", type], ["Data", data]]) {
    await dialog.getByLabel(label).fill(value);
  }
  await dialog.getByRole("button", { name: "Save" }).click();
}

/** Waits until this element has the focus. */
export function focused(locator) {
  return locator.and(locator.page().locator(":focus")).waitFor();
}

/** Presses Tab until this element has the focus. */
export async function tabTo(locator) {
  await locator.waitFor();
  for (let presses = 0; !await locator.evaluate((element) => element.matches(":focus")); presses++) {
    if (presses > 50) throw new Error(`Tab does not reach ${locator}`);
    await locator.page().keyboard.press("Tab");
  }
}
