import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import axe from "axe-core";
import { type Browser, chromium } from "playwright-core";
import { afterAll, beforeEach, expect, onTestFinished } from "vitest";
import { adminKey } from "../support/api.ts";

const folders = (process.env.PATH ?? "").split(delimiter);
const executablePath =
  process.env.HOLDPOINT_TEST_BROWSER ||
  [
    ...["chromium", "chromium-browser", "google-chrome"].flatMap((name) =>
      folders.map((dir) => join(dir, name)),
    ),
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
  ].find(existsSync);

/** Gives a file's tests one browser, or skips them where there is none. */
export function inBrowser() {
  const missing =
    "The console's tests need Chromium or Chrome. Install one, or set HOLDPOINT_TEST_BROWSER to its path.";
  if (!executablePath && process.env.HOLDPOINT_TEST_REQUIRE_BROWSER) throw new Error(missing);
  if (!executablePath) process.stderr.write(`Skipped: ${missing}\n`);
  let browser: Browser;
  beforeEach(async ({ skip }) => {
    if (!executablePath) skip(missing);
    browser ??= await chromium.launch({
      executablePath,
      args: [
        "--disable-background-networking",
        "--no-proxy-server",
        "--disable-gpu",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
      ],
    });
  });
  afterAll(() => browser?.close());

  /** The test fails if the page throws, or breaks its content security policy. */
  async function newPage(options = {}) {
    const context = await browser.newContext({ viewport: { width: 1280, height: 800 }, ...options });
    const page = await context.newPage();
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (line) => {
      if (line.type() === "error" && !line.text().startsWith("Failed to load resource"))
        faults.push(line.text());
    });
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });
    return page;
  }

  /** Signs in through the form, at `hash`. */
  async function visit(fleet, hash = "", { key = adminKey, ...options } = {}) {
    const page = await newPage(options);
    await page.goto(`${fleet.url}/${hash}`);
    await page.getByLabel("Your key").fill(key);
    await page.keyboard.press("Enter");
    await page.getByRole("navigation", { name: "Pages" }).waitFor();
    return page;
  }

  return { newPage, visit };
}

/** Waits until that part of the page has this text. */
export function shows(locator, text) {
  return expect.poll(async () => (await locator.allInnerTexts()).join("\n"), { interval: 100 }).toMatch(text);
}

export function press(within, name) {
  return within.getByRole("button", { name, exact: true }).click();
}

/** What axe finds serious or critical, and whether the page is wider than the screen. */
export async function barriersOn(page) {
  await page.evaluate(`void (window.axe || (0, () => { ${axe.source} })())`);
  const { violations } = await page.evaluate("axe.run({ preload: false, resultTypes: ['violations'] })");
  const found = violations
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .map(({ id, nodes }) => `${id}: ${nodes[0].html} ${nodes[0].failureSummary}`);
  const overflows = await page.evaluate("document.documentElement.scrollWidth > innerWidth");
  return overflows ? [...found, "The page scrolls sideways."] : found;
}
