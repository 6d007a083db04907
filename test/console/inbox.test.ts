import { expect, test } from "vitest";
import { startFleet } from "../support/fleet.ts";
import { lookUpCall, refundCall, report, shop } from "../support/shop.ts";
import { inBrowser, press, shows } from "./browser.ts";

const { visit, newPage } = inBrowser();
const detailOf = (page) => page.getByRole("region", { name: "The open request" });

async function refundFor(fleet, input = "Please refund A-1") {
  const { id } = await fleet.client.start("support", input);
  return { id, request: await fleet.pending(id) };
}

test("the refund story: a link signs in, a thread is started, and two keys approve it", async () => {
  const { config, ran } = shop({ script: [lookUpCall, refundCall, report] });
  const fleet = await startFleet(config);
  const page = await newPage();
  await page.goto(await fleet.signInLink(await fleet.key("admin", "ana")));
  await shows(page.locator("main"), "Nothing waits for you");
  expect(page.url()).not.toContain("sign-in");

  await page.getByRole("link", { name: "Threads" }).click();
  await press(page, "New thread");
  await page.getByLabel("Input").fill("My teapot melted");
  await press(page, "Start");
  await page.getByRole("link", { name: "Open the approval" }).click();
  await shows(detailOf(page), /cents\s+4900[\s\S]*My teapot melted[\s\S]*look_up[\s\S]*order A-1/);

  await page.keyboard.press("a");
  await shows(page.getByRole("dialog"), /cents\s+4900/);
  expect(ran.map(({ tool }) => tool)).toEqual(["look_up"]);
  await page.keyboard.press("Enter");
  await shows(page.locator("main"), "Nothing waits for you");
  const [{ id }] = await fleet.all("/v1/threads");
  await page.goto(`${fleet.url}/#/threads/${id}`);
  await shows(page.locator("main"), /Approved by ana[\s\S]*refunded 4900[\s\S]*Completed/);
  expect(ran.slice(1)).toMatchObject([refundCall]);
});

test("arguments are edited in a form made from the schema, with a diff before sending", async () => {
  const { config, ran } = shop();
  const fleet = await startFleet(config);
  const { id, request } = await refundFor(fleet);
  const page = await visit(fleet, `#/requests/${request.id}`);
  await press(page, "Edit");
  await page.getByRole("spinbutton", { name: "cents" }).fill("0");
  await press(page, "Approve with changes");
  await shows(page.getByRole("alert"), "do not fit the tool");

  await page.getByRole("spinbutton", { name: "cents" }).fill("2500");
  expect(await page.locator("del, ins").allInnerTexts()).toEqual(["4900", "2500"]);
  await press(page, "Approve with changes");
  await fleet.until(id, "completed");
  expect(ran).toMatchObject([{ args: { orderId: "A-1", cents: 2500 } }]);
});

test("keys never reach another request when the open one is settled elsewhere, nor when one is held down", async () => {
  const fleet = await startFleet(shop().config);
  const [first, second, third] = [await refundFor(fleet), await refundFor(fleet), await refundFor(fleet)];
  const page = await visit(fleet);
  await press(page, "Approve");
  await fleet.answer(first.request.id, { decision: "reject" });
  await shows(detailOf(page), "Rejected by");
  await expect.poll(() => page.locator(".queue li").count()).toBe(2);
  await page.keyboard.type("\njust a\n"); // The rest of a comment, which as shortcuts would approve the next.
  await shows(page.getByRole("dialog"), "This request has changed");
  for (const key of ["Escape", "a", "Enter"]) await page.keyboard.press(key);
  expect(page.url()).toContain(first.request.id);

  await page.keyboard.press("j");
  await detailOf(page).getByRole("button", { name: "Approve" }).waitFor();
  await page.keyboard.down("a");
  await page.keyboard.down("Enter");
  await page.waitForURL(`**/${third.request.id}`);
  await detailOf(page).getByRole("button", { name: "Approve" }).waitFor();
  for (const key of ["a", "Enter"]) await page.keyboard.down(key);
  expect(await page.getByRole("dialog").count()).toBe(0);
  await fleet.until(second.id, "completed");
  expect((await fleet.all("/v1/requests")).map(({ status }) => status)).toEqual([
    "rejected",
    "approved",
    "pending",
  ]);
});

test("someone else's edit has to be seen before it can be approved", async () => {
  const { config, ran } = shop({ refund: { approval: { from: ["ana", "bo"], quorum: 2 } } });
  const fleet = await startFleet(config);
  const { id, request } = await refundFor(fleet);
  const page = await visit(fleet, "", { key: await fleet.key("approver", "ana") });
  await press(page, "Approve");
  const args = { orderId: "A-1", cents: 990_000 };
  await fleet.answer(request.id, { decision: "approve", args }, await fleet.key("approver", "bo"));
  await page.keyboard.press("Enter"); // Most likely before the page knows, and then the server refuses.
  await shows(page.getByRole("alert"), /Someone edited[\s\S]*4900\s+990000/);
  for (const key of ["Escape", "a", "Enter"]) await page.keyboard.press(key);
  expect(await fleet.pending(id)).toMatchObject({ votes: [{ by: "bo" }] });

  await press(page, "I have seen the change");
  await press(page, "Approve");
  await page.keyboard.press("Enter");
  await fleet.until(id, "completed");
  expect(ran).toMatchObject([{ args }]);
});

test("an approver on a phone sees only what is theirs, and answers a question and rejects a call", async () => {
  const fleet = await startFleet(shop().config);
  const open = async (body) => (await fleet.api("POST", "/v1/requests", body)).body;
  const schema = { type: "object", properties: { days: { type: "integer" }, paid: { type: "boolean" } } };
  await open({ kind: "question", message: "How long?", from: ["ana"], schema });
  await open({ kind: "approval", message: "Send it?", from: ["ana"] });
  const other = await open({ kind: "approval", message: "For Bo alone", from: ["bo"] });
  const viewport = { width: 390, height: 780 };
  const page = await visit(fleet, "", { key: await fleet.key("approver", "ana"), viewport });
  await page.getByRole("link", { name: "How long?" }).click();
  expect(await page.locator(".side nav a").count()).toBe(1);
  await press(page, "Answer");
  await page.getByLabel("days").fill("3");
  await page.getByLabel("paid").selectOption("false");
  await press(page, "Send");
  await press(page, "Reject");
  await page.keyboard.type("Not yet\n");
  await shows(page.locator("main"), "Nothing waits for you");
  expect(await fleet.all("/v1/requests")).toMatchObject([
    { verdict: { result: { days: 3, paid: false }, by: ["ana"] } },
    { verdict: { decision: "reject", comment: "Not yet" } },
    { status: "pending" },
  ]);

  await page.goto(`${fleet.url}/#/requests/${other.id}`);
  await shows(page.getByRole("alert"), "for someone else");
});

test("a doubt is settled in two keys", async () => {
  const { config, ran } = shop({
    refund: { approval: false, timeout: 50, execute: () => new Promise(() => {}) },
  });
  const fleet = await startFleet(config);
  const { id } = await refundFor(fleet);
  const page = await visit(fleet);
  await shows(detailOf(page), "Did refund take effect?");
  for (const key of ["d", "Enter"]) await page.keyboard.press(key);
  await fleet.until(id, "completed");
  expect(await fleet.all("/v1/requests")).toMatchObject([{ verdict: { decision: "done" } }]);
  expect(ran).toHaveLength(1);
});

test("markup stays text, and hidden characters are spelt out", async () => {
  const markup = '<img src="x" onerror="document.title=1"><script>document.title=1</script><b>bold</b>';
  const call = { tool: "refund", args: { orderId: `A-1\u202e${markup}`, cents: 1 } };
  const { config } = shop({ script: [lookUpCall, call], lookUp: { execute: () => markup } });
  const fleet = await startFleet(config);
  const { id, request } = await refundFor(fleet, markup);
  const page = await visit(fleet);
  await press(page, "Edit");
  await shows(page.getByRole("dialog"), "hidden characters: A-1\\u202e<img");
  await page.keyboard.press("Escape");
  for (const [hash, times] of [
    [`requests/${request.id}`, 4],
    [`threads/${id}`, 3],
    ["audit", 1],
  ]) {
    await page.goto(`${fleet.url}/#/${hash}`);
    await expect
      .poll(async () => (await page.locator("main").innerText()).split(markup).length)
      .toBeGreaterThan(times);
    await shows(page.locator("main"), "A-1\\u202e<img");
    expect(await page.locator("main :is(img, script, b)").count()).toBe(0);
  }
});
