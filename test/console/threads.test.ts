import { defineAgent } from "@holdpoint/sdk";
import { scriptedModel } from "@holdpoint/testing";
import { expect, test } from "vitest";
import { gate, startFleet } from "../support/fleet.ts";
import { report, shop } from "../support/shop.ts";
import { inBrowser, press, shows } from "./browser.ts";

const { visit } = inBrowser();
const timelineOf = (page) => page.getByRole("region", { name: "Timeline" });

test("text shows as it is written, and an ended thread comes alive again", async () => {
  const [watching, seen] = [gate(), gate()];
  const write = async ({ onText }) => {
    await watching.opened;
    onText("Half a ");
    await seen.opened;
    return "Half a sentence.";
  };
  const fleet = await startFleet(shop({ script: [write, report, report] }).config);
  const { id } = await fleet.client.start("support", "Say something");
  const page = await visit(fleet, `#/threads/${id}`);
  await shows(timelineOf(page), "Say something");
  watching.open();
  await shows(timelineOf(page), /writing\s+Half a/);
  seen.open();
  await shows(timelineOf(page), /Half a sentence\.\s+Completed/);
  await page.getByRole("button", { name: "Give feedback" }).waitFor();

  await fleet.api("POST", `/v1/threads/${id}/messages`, { input: "From elsewhere" });
  await shows(timelineOf(page), /Step 2[\s\S]*From elsewhere/);
  await page.getByLabel("Message").fill("From here");
  await page.keyboard.press("Control+Enter");
  await shows(timelineOf(page), /Step 3[\s\S]*From here/);
});

test("a thread is paused, resumed, inspected, cancelled, rated and forked", async () => {
  const fleet = await startFleet(shop().config);
  const { id } = await fleet.client.start("support", "Refund A-1");
  await fleet.pending(id);
  const page = await visit(fleet, `#/threads/${id}`);
  await press(page, "Pause");
  await fleet.until(id, "paused");
  await press(page, "Resume");
  await fleet.until(id, "waiting");
  await press(page, "Prompt of step 1");
  await shows(page.getByRole("dialog"), /instructions\s+Help\.[\s\S]*user\s+Refund A-1/);
  await page.keyboard.press("Escape");
  await press(page, "Cancel");
  await press(page, "Cancel the thread");
  await shows(timelineOf(page), /not run[\s\S]*No longer asked/);
  await press(page, "Give feedback");
  await page.getByLabel("Bad").check();
  await press(page.getByRole("dialog"), "Send");
  await shows(timelineOf(page), /Feedback given[\s\S]*bad/);

  await page.getByRole("button", { name: "Fork from here" }).first().click();
  await press(page, "Fork");
  await shows(timelineOf(page), /Forked[\s\S]*Waiting for a person/);
  expect((await fleet.all("/v1/threads"))[0].forkedFrom).toEqual({ threadId: id, seq: 1 });
});

test("threads are filtered, and children unfold as a tree", async () => {
  const over = (name, child) =>
    defineAgent({
      name,
      instructions: "Delegate.",
      tools: [child],
      model: scriptedModel([{ tool: child.name, args: { input: "Go" } }, report]),
    });
  const fleet = await startFleet({ agents: [over("boss", over("deputy", shop().agent))] });
  await fleet.client.start("boss", "Go", { id: "one", metadata: { customer: "c7" } });
  await fleet.pending("one");
  const page = await visit(fleet, "#/threads");
  const agents = () => page.locator("td[data-title=Agent]").allInnerTexts();
  await expect.poll(agents).toEqual(["boss"]);
  await press(page, "1 child");
  await page.getByRole("button", { name: "1 child", expanded: false }).click();
  await expect.poll(agents).toEqual(["boss", "deputy", "support"]);
  await page.getByLabel("Status").selectOption("failed");
  await page.getByRole("link", { name: "Clear the filters" }).click();
  await page.getByLabel("Agent").selectOption("boss");
  await page.getByRole("button", { name: "1 child", expanded: false }).waitFor();
  await expect.poll(agents).toEqual(["boss"]);
  await page.getByLabel("Metadata").fill("customer=c8");
  await shows(page.locator("main"), "No thread matches");
  await page.getByLabel("Metadata").fill("customer=c7");
  await page.locator("a[title=one]").click();
  await press(page, "Show the children of deputy");
  await shows(page.locator(".tree .tree"), /support\s+waiting for a person/);
});

test("an open thread outlives its server, and misses nothing", async () => {
  const fleet = await startFleet(shop().config);
  const other = await fleet.addServer();
  const { id } = await fleet.client.start("support", "Refund A-1");
  const page = await visit(fleet, `#/threads/${id}`);
  await shows(timelineOf(page), "Waiting for a person");
  await fleet.stop();
  await shows(page.getByRole("alert"), "Reconnecting");
  await other.answer((await other.pending(id)).id, { decision: "approve" });
  await other.until(id, "completed");

  await fleet.addServer({ port: Number(new URL(fleet.url).port) });
  await shows(timelineOf(page), /Approved by[\s\S]*Completed/);
  await expect.poll(() => page.getByText("Reconnecting").count()).toBe(0);
  expect(await page.getByText("Step 1", { exact: true }).count()).toBe(1);
});
