import { expect, test } from "vitest";
import { startFleet } from "../support/fleet.ts";
import { lookUpCall, refundCall, report, shop } from "../support/shop.ts";

const edited = { orderId: "A-1", cents: 10 };

async function audited() {
  const script = [lookUpCall, { tool: "=cmd|' /c calc'!A0" }, refundCall, report];
  const fleet = await startFleet(shop({ script, refund: { approval: { from: ["ana"] } } }).config);
  const thread = await fleet.client.start("support", "Refund");
  const { id } = await fleet.pending(thread.id);
  await fleet.answer(id, { decision: "approve" }, await fleet.key("producer", "pat"));
  await fleet.answer(id, { decision: "approve" }, await fleet.key("approver", "bo"));
  await fleet.answer(
    id,
    { decision: "approve", args: edited, comment: 'Half, "tops"\nÄ' },
    await fleet.key("approver", "ana"),
  );
  await thread.result();
  const outcomes = async (query) =>
    (await fleet.all(`/v1/audit?order=oldest&${query}`)).map(({ outcome }) => outcome);
  return { fleet, thread, outcomes };
}

test("every verdict is there, with who, how and which arguments", async () => {
  const { fleet, thread } = await audited();
  expect(await fleet.all("/v1/audit?order=oldest")).toMatchObject([
    { outcome: "ran", ...lookUpCall, threadId: thread.id },
    { outcome: "blocked", detail: expect.stringContaining("There is no tool") },
    { outcome: "asked", ...refundCall },
    { outcome: "refused", by: "pat", via: "api" },
    { outcome: "refused", by: "bo" },
    { outcome: "edited", by: "ana", args: edited },
    { outcome: "approved", by: "ana", via: "api", args: edited },
    { outcome: "ran", tool: "refund", args: edited },
  ]);
});

test("it filters by tool, outcome, human and time", async () => {
  const { outcomes } = await audited();
  expect(await outcomes("tool=look_up")).toEqual(["ran"]);
  expect(await outcomes("outcome=refused&tool=refund")).toEqual(["refused", "refused"]);
  expect(await outcomes("humanId=ana")).toEqual(["edited", "approved"]);
  expect(await outcomes("humanId=ana&tool=look_up")).toEqual([]);
  expect([await outcomes("until=2020-01-01"), (await outcomes("since=2020-01-01")).length]).toEqual([[], 8]);
});

test("it exports as JSON Lines, and as CSV that a spreadsheet will not run", async () => {
  const { fleet } = await audited();
  const lines = (await fleet.api("GET", "/v1/audit?format=jsonl&limit=1")).body.trim().split("\n");
  expect(lines.map((line) => JSON.parse(line))).toEqual(await fleet.all("/v1/audit"));
  const csv = (await fleet.api("GET", "/v1/audit?format=csv")).body;
  expect(csv).toContain(",blocked,'=cmd|");
  expect(csv).toContain(',ana,api,"Half, ""tops""\nÄ",');
});

test("deleting the thread leaves no entry and no key", async () => {
  const { fleet, thread, outcomes } = await audited();
  await thread.delete();
  expect([await outcomes(""), await fleet.recordKeys()]).toEqual([[], []]);
});
