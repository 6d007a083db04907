import { defineTool, defineWorkflow } from "@holdpoint/sdk";
import { expect, test } from "vitest";
import { z } from "zod";
import { startFleet } from "../support/fleet.ts";
import { barriersOn, inBrowser, press, shows } from "./browser.ts";

const { visit } = inBrowser();
const timelineOf = (page) => page.getByRole("region", { name: "Timeline" });

test("a timeline shows a wait in line, a retry with its stack, a signal and a rollback", async () => {
  const tool = { description: "A tool", parameters: z.object({}), repeatable: true, retryOn: true };
  const book = defineTool({
    ...tool,
    name: "book",
    execute(_, { attempt }) {
      if (attempt === 1) throw new Error("<b>Away</b>");
    },
  });
  const unbook = defineTool({ ...tool, name: "unbook", approval: true, execute() {} });
  const trip = defineWorkflow({
    name: "trip",
    tools: [book, unbook],
    concurrency: { limit: 1 },
    async run(input, step) {
      await step.tool("book", book, {});
      if (input === "second") step.undo("unbook", unbook, {});
      await step.waitFor("bank", { signal: "settled", timeout: "3d" });
    },
  });
  const fleet = await startFleet({ agents: [trip] });
  const first = await fleet.client.start("trip", "first");
  const second = await fleet.client.start("trip", "second");
  const page = await visit(fleet, `#/threads/${second.id}`);
  await shows(page.locator("header.heading"), "waiting in line");
  await first.cancel();
  await shows(
    timelineOf(page),
    /Waiting in line.*Got its place.*Attempt 1 failed: <b>Away<\/b>.*waiting for a signal/s,
  );
  const folded = await timelineOf(page).innerText();
  expect(folded.match(/in line|place/gi)).toHaveLength(2);
  expect(folded).not.toContain("workflows.test.ts");
  await page.getByText("Stack", { exact: true }).click();
  await shows(timelineOf(page), "workflows.test.ts");

  await second.signal("shipped", { parcel: 7 });
  await shows(timelineOf(page), /Signal shipped.*parcel\s+7/s);
  await second.cancel();
  await shows(page.locator("header.heading"), "rolling back");
  await shows(timelineOf(page), /withdrawn.*undo step.*Waiting for a person/s);
  expect(await barriersOn(page)).toEqual([]);
});

test("a stalled thread is counted in the fleet, and is resumed after a warning", async () => {
  const asking = defineWorkflow({ name: "letter", run: (_, step) => step.approve("check", "Send it?") });
  const fleet = await startFleet({ agents: [asking] });
  const { id } = await fleet.client.start("letter", "Go");
  const request = await fleet.pending(id);
  await fleet.workers[0].stop();
  await fleet.addWorker({ agents: [defineWorkflow({ name: "letter", run: async () => "sent" })] });
  await fleet.answer(request.id, { decision: "reject" });

  const page = await visit(fleet, "#/fleet");
  await shows(page.getByRole("row", { name: /^letter/ }).locator(".badge"), /^1$/);
  await page.goto(`${fleet.url}/#/threads/${id}`);
  await shows(timelineOf(page), /Stalled.*does not ask for the step "check"/s);
  await press(page, "Resume");
  await shows(page.getByRole("dialog"), "even one that a person has refused");
  await press(page, "Resume the thread");
  expect(await fleet.until(id, "completed")).toMatchObject({ output: "sent" });
});
