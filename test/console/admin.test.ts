import { readFile } from "node:fs/promises";
import { expect, test } from "vitest";
import { startFleet } from "../support/fleet.ts";
import { lookUpCall, refundCall, report, shop } from "../support/shop.ts";
import { barriersOn, inBrowser, press, shows } from "./browser.ts";

const { visit } = inBrowser();

/** One refund that was edited and made, and one that waits. */
async function busyFleet() {
  const { agent } = shop({
    script: [lookUpCall, refundCall, report],
    refund: { approval: { timeout: "10m" } },
  });
  const yearly = { name: "yearly", agent, input: "Go", cron: "0 9 1 1 *", timezone: "Asia/Tokyo" };
  const fleet = await startFleet({ agents: [agent], schedules: [yearly] });
  await fleet.api("POST", "/v1/humans", { id: "ana", name: "Ana" });
  for (const id of ["done", "waits"]) await fleet.client.start("support", "Refund A-1", { id });
  const edit = { decision: "approve", args: { orderId: "A-1", cents: 100 } };
  await fleet.answer((await fleet.pending("done")).id, edit, await fleet.key("approver", "ana"));
  await fleet.until("done", "completed");
  return { fleet, request: await fleet.pending("waits") };
}

test("a human gets a key, signs in with it, and is signed out when it is revoked", async () => {
  const fleet = await startFleet(shop().config);
  const page = await visit(fleet, "#/humans");
  for (const name of ["Ana", "Someone else"]) {
    await press(page, "New human");
    const fields = { name, id: "ana", groups: "finance, on-call", channels: "test desk 4" };
    for (const [field, text] of Object.entries(fields))
      await page.locator(`dialog [name=${field}]`).fill(text);
    await press(page, "Save");
  }
  await shows(page.getByRole("alert"), 'There is a human "ana" already');
  await press(page, "Back");
  expect(await fleet.all("/v1/humans")).toEqual([
    {
      id: "ana",
      name: "Ana",
      groups: ["finance", "on-call"],
      channels: [{ channel: "test", address: "desk 4" }],
    },
  ]);

  await page.getByRole("link", { name: "Keys" }).click();
  await press(page, "New key");
  await page.getByLabel("their id").fill("ana");
  await page.getByLabel("what it is for").fill("Laptop");
  await press(page, "Make the key");
  const key = await page.getByLabel("shown only this once").inputValue();
  await page.keyboard.press("Escape");
  const hers = await visit(fleet, "#/keys", { key });
  await shows(hers.locator("body"), /Ana[\s\S]*no such page for your key/);
  await press(page, "Revoke Laptop");
  await press(page, "Revoke");
  await hers.getByLabel("Your key").waitFor();

  await page.getByRole("button", { name: "preferences and sign-out" }).click();
  await page.getByLabel("Theme").selectOption("dark");
  await press(page, "Sign out");
  await page.getByLabel("Your key").waitFor();
  await page.reload();
  await page.getByLabel("Your key").fill(key);
  await press(page, "Sign in");
  await shows(page.getByRole("alert"), "has been revoked");
  expect(await page.evaluate("getComputedStyle(document.body).backgroundColor")).toBe("rgb(20, 21, 23)");
});

test("keys show their tenants, and a tenant's admin is not told that no worker runs", async () => {
  const fleet = await startFleet(shop().config);
  const key = await fleet.inTenant("acme").key("admin");
  await shows((await visit(fleet, "#/keys")).getByRole("table"), /Tenant.*acme/s);
  const page = await visit(fleet, "#/fleet", { key });
  await shows(page.locator(".figures"), /^Queued/);
  expect(await page.getByRole("main").innerText()).not.toContain("No worker");
});

test("the fleet, the schedules and the audit show what happened, and the export follows the filters", async () => {
  const { fleet } = await busyFleet();
  const page = await visit(fleet, "#/fleet");
  await shows(
    page.locator(".figures"),
    /Workers\s+1\s+Queued\s+0\s+Running\s+0\s+Waiting\s+1\s+Pending requests\s+1/,
  );
  await page.getByRole("img", { name: "1 completed" }).locator("rect.first").waitFor();
  await page.getByRole("link", { name: "Schedules" }).click();
  await shows(page.getByRole("table"), /yearly\s+support\s+0 9 1 1 \*\s+Asia\/Tokyo\s+Go\s+in \d+/);

  await page.getByRole("link", { name: "Audit" }).click();
  await page.getByLabel("By").fill("ana");
  const outcomes = async () => (await page.locator("td .badge").allInnerTexts()).sort();
  await expect.poll(outcomes).toEqual(["approved", "edited"]);
  await page.getByLabel("Outcome").selectOption("edited");
  const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("Export CSV").click()]);
  const lines = (await readFile(await download.path(), "utf8")).trim().split("\r\n");
  expect(lines).toEqual([expect.stringContaining("at,outcome"), expect.stringContaining(",edited,refund,")]);
});

test.each([
  { colorScheme: "light", viewport: { width: 1280, height: 800 } },
  { colorScheme: "dark", viewport: { width: 360, height: 740 } },
])(
  "axe finds nothing serious on any page: $colorScheme, $viewport.width px",
  { timeout: 180_000 },
  async (screen) => {
    const { fleet, request } = await busyFleet();
    const page = await visit(fleet, "", screen);
    const check = async (where, text) => {
      await shows(page.locator("main"), text);
      expect.soft(await barriersOn(page), where).toEqual([]);
    };
    for (const [hash, text, button, inDialog] of [
      ["requests", "support wants to run refund."],
      [`requests/${request.id}`, "look_up", "Edit", "Changes"],
      ["threads", "waiting for a person", "New thread", "Priority"],
      ["threads/done", "Approved by ana", "Prompt of step 3", "instructions"],
      ["fleet", "Time to answer"],
      ["schedules", "yearly"],
      ["audit", "edited"],
      ["humans", "Ana", "New human", "Channels"],
      ["tools", "refund"],
      ["keys", "approver"],
    ]) {
      await page.goto(`${fleet.url}/#/${hash}`);
      await check(hash, text);
      if (!button) continue;
      await press(page, button);
      await check(button, inDialog);
      await page.keyboard.press("Escape");
    }
    await page.context().clearCookies();
    await check("sign-in", "Your key");
  },
);
