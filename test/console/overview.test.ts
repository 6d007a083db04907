import { defineAgent, defineTool, defineWorkflow } from "holdpoint";
import { expect, test } from "vitest";
import { z } from "zod";
import { startFleet } from "../support/fleet.ts";
import { lookUpCall, shop } from "../support/shop.ts";
import { barriersOn, inBrowser, press, shows } from "./browser.ts";

const { visit } = inBrowser();
const approval = {
  message: ({ cents }) => `Refund ${cents} cents`,
  from: ["group:finance"],
  editable: ["cents"],
};

test("the list shows tasks and waits, follows changes without polling, and keeps its search and tenant in the address", async () => {
  const fleet = await startFleet(shop({ refund: { approval } }).config);
  await fleet.inTenant("acme").client.start("support", "Acme's kettle");
  await fleet.client.start("support", "The teapot is broken\nA second line");
  const page = await visit(fleet, "#/threads");
  const table = page.getByRole("table", { name: "Threads" });
  await shows(table, /The teapot is broken.*waiting for a person\s+refund · group:finance/s);
  expect(await table.innerText()).not.toMatch(/second line|kettle/);

  await fleet.client.start("support", "Where is my cup?");
  await shows(table, /my cup.*group:finance.*teapot/s);
  await page.getByLabel("Search").fill("TEAPOT");
  await expect.poll(() => table.locator("tbody tr").count()).toBe(1);
  expect(page.url()).toContain("search=TEAPOT");

  // An hour passes on the page's clock, in which a page that polled would read its list hundreds of times.
  await page.clock.install();
  // Until its stream is open the page does poll, and the stream begins with a hint to read again.
  await Promise.all([page.waitForResponse(/v1\/changes/), page.reload()]);
  await shows(table, "teapot");
  async function passHour() {
    for (let step = 0; step < 10; step++) {
      await page.clock.fastForward("06:00");
      await page.evaluate("fetch('v1/me')");
    }
  }
  await passHour();
  let reads = 0;
  page.on("request", (request) => (reads += Number(request.url().includes("/v1/threads"))));
  await passHour();
  expect(reads).toBeLessThan(3);

  await page.getByLabel("Search").fill("");
  await shows(table, "my cup");
  await page.getByLabel("Tenant").selectOption("acme");
  await table.getByRole("link", { name: "Acme's kettle" }).click();
  await page.getByRole("link", { name: "Open the approval" }).click();
  await shows(page.locator(".detail"), /Refund 4900 cents.*Acme's kettle/s);
  expect(page.url()).toContain("tenant=acme");
});

test("a failure shows its cause and stack, and many are resumed after a preview", async () => {
  let isDown = true;
  const reserve = defineTool({
    name: "reserve",
    description: "",
    parameters: z.object({}),
    execute: function callWarehouse() {
      if (isDown) throw new Error("The warehouse is down");
    },
  });
  const flow = defineWorkflow({
    name: "flow",
    tools: [reserve],
    run: (_, step) => step.tool("reserve", reserve, {}),
  });
  const fleet = await startFleet({ agents: [flow] });
  for (const id of ["a", "b", "c"]) await (await fleet.client.start("flow", `Task ${id}`, { id })).wait();
  const page = await visit(fleet, "#/threads/a");
  const failure = page.getByRole("region", { name: "Failure" });
  await shows(failure, /The warehouse is down.*callWarehouse/s);
  expect(await barriersOn(page)).toEqual([]);
  isDown = false;
  await press(failure, "Resume");
  await fleet.until("a", "completed");

  await page.goto(`${fleet.url}/#/threads?status=failed`);
  await press(page, "Resume…");
  await shows(page.getByRole("dialog"), /Resume 2 threads\?.*Task b.*Task c/s);
  // A thread that fails after the preview is not part of it.
  isDown = true;
  await (await fleet.client.start("flow", "Task d", { id: "d" })).wait();
  isDown = false;
  await press(page, "Resume 2 threads");
  for (const id of ["b", "c"]) await fleet.until(id, "completed");
  expect((await fleet.client.thread("d").get()).status).toBe("failed");
});

test("approving several shows each, and leaves out one that was edited meanwhile", async () => {
  const { config, ran } = shop({ refund: { approval: { ...approval, quorum: 2 } } });
  const fleet = await startFleet({ ...config, humans: [{ id: "ana", name: "Ana", groups: ["finance"] }] });
  const ana = await fleet.key("approver", "ana");
  const requests = [];
  for (const id of ["a", "b"])
    requests.push(await fleet.pending((await fleet.client.start("support", "Refund", { id })).id));
  await fleet.answer(requests[0].id, { decision: "approve" }, ana);
  const page = await visit(fleet, "#/requests");
  for (const index of [0, 1]) await page.getByRole("checkbox").nth(index).check();
  await press(page, "Review and approve 2…");
  const dialog = page.getByRole("dialog");
  await shows(dialog, /1 of 2.*Refund 4900 cents.*2 of 2.*Refund 4900 cents/s);
  expect([await dialog.getByRole("img", { name: "locked" }).count(), await barriersOn(page)]).toEqual([
    2,
    [],
  ]);

  await fleet.answer(requests[1].id, { decision: "approve", args: { orderId: "A-1", cents: 990_000 } }, ana);
  await shows(page.locator(".queue > ul"), "990000");
  expect(await dialog.innerText()).not.toContain("990000");
  await press(dialog, "Approve 2");
  await shows(dialog, /Not approved\. The arguments were edited/);
  await fleet.until("a", "completed");
  expect(ran.map(({ args }) => args.cents)).toEqual([4900]);

  await page.keyboard.press("Escape");
  await page.goto(`${fleet.url}/#/requests/${requests[1].id}`);
  await shows(page.locator(".detail .diff"), /cents\s+4900\s+990000/);
});

test("a thread of 2,000 steps draws only the rows in view, and a row leads to its entry", {
  timeout: 120_000,
}, async () => {
  let steps = 0;
  const script = () => (++steps > 2_000 ? "Done" : { ...lookUpCall, args: { orderId: `A-${steps}.` } });
  const { agent } = shop({ script });
  const fleet = await startFleet({ agents: [defineAgent({ ...agent, maxSteps: 3_000 })] });
  const thread = await fleet.client.start("support", "Check all");
  await thread.result();
  const page = await visit(fleet, `#/threads/${thread.id}`);
  await shows(page.getByRole("region", { name: "Timeline" }), "Completed");
  const rows = page.getByRole("region", { name: "Waterfall" }).getByRole("button");
  expect(await rows.count()).toBeLessThan(40);
  await rows.nth(3).click();
  await shows(page.locator(".timeline > [aria-current]"), "order A-2.");
  expect(await page.locator(".timeline > li").count()).toBe(200);
});
