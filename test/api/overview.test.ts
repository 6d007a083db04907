import { defineAgent, defineTool, ModelError, OutcomeUnknownError } from "holdpoint";
import { scriptedModel } from "holdpoint/testing";
import { expect, onTestFinished, test } from "vitest";
import { z } from "zod";
import { adminKey } from "../support/api.ts";
import { startFleet } from "../support/fleet.ts";
import { refundCall, report, shop } from "../support/shop.ts";

async function waiting(server, input, options = {}, agent = "support") {
  const thread = await server.client.start(agent, input, options);
  await thread.wait();
  return thread;
}

test("a summary has the task's first line, the children and whom the family waits for", async () => {
  const { agent } = shop({ refund: { approval: { from: ["group:finance"] } } });
  const calls = Array.from({ length: 30 }, () => ({ tool: "support", args: { input: "Refund" } }));
  const boss = defineAgent({
    name: "boss",
    instructions: "",
    tools: [agent],
    model: scriptedModel([calls, report]),
  });
  const fleet = await startFleet({ agents: [boss] });
  await waiting(fleet, "😀".repeat(300), { id: "first" });
  await waiting(fleet, "\n  Look into it\r\nSecond line", { id: "boss" }, "boss");
  await fleet.pendingOf("boss", 30);
  await waiting(fleet, { order: 7 }, { id: "last" });

  const roots = [];
  for (let cursor: string | undefined; cursor !== null; ) {
    const page = await fleet.client.threads({ roots: true, summary: true, limit: 1, cursor });
    roots.push(...page.data);
    cursor = page.next;
  }
  const request = { kind: "approval", tool: "refund", from: ["group:finance"] };
  expect(roots.map(({ summary }) => summary)).toMatchObject([
    { task: '{"order":7}', children: 0, requests: [request] },
    { task: "Look into it", children: 30, requests: [request, request, request] },
    { task: "😀".repeat(200), children: 0 },
  ]);
  expect(await fleet.all("/v1/threads?idPrefix=boss~")).toHaveLength(30);
  expect((await fleet.api("GET", "/v1/threads/boss")).body.summary).toBeUndefined();

  const user = await fleet.user("uma");
  await waiting(user, "Mine");
  expect((await user.all("/v1/threads?summary=true"))[0].summary).toEqual({
    task: "Mine",
    children: 0,
    requests: [],
  });
});

test("many threads are resumed after a preview, and never past a person", async () => {
  let isDown = true;
  const script = ({ messages: [{ text }] }) => {
    if (text === "loop") return { tool: "look_up", args: { orderId: "A-1" } };
    if (isDown) throw new ModelError("permanent", "No quota.");
    return "Done";
  };
  const fleet = await startFleet(shop({ script, maxSteps: 1 }).config);
  const { client } = fleet;
  for (const id of ["a", "b", "loop"]) await waiting(fleet, id, { id });
  await waiting(fleet.inTenant("acme"), "theirs", { id: "theirs" });
  await fleet.pending("loop");
  const outcomes = ({ data }) => Object.fromEntries(data.map(({ id, outcome }) => [id, outcome]));

  expect(outcomes(await client.bulk({ action: "resume", filter: {}, preview: true }))).toEqual({
    a: "ready",
    b: "ready",
    loop: "skipped",
  });
  expect((await client.thread("a").get()).status).toBe("failed");
  for (const body of [
    { filter: {} },
    { filter: { search: "???" }, preview: true },
    { ids: ["a"], filter: {}, preview: true },
    {},
  ])
    expect((await fleet.api("POST", "/v1/threads/bulk", { action: "resume", ...body })).status).toBe(400);

  // Someone else gets to one of them first.
  isDown = false;
  await client.thread("b").cancel();
  const done = await client.bulk({ action: "resume", ids: ["a", "a", "b", "loop", "theirs"] });
  expect(done.data).toMatchObject([
    { id: "a", outcome: "done" },
    { id: "b", outcome: "skipped", reason: "It is cancelled." },
    { id: "loop", outcome: "skipped", reason: expect.stringContaining("limit") },
    { id: "theirs", outcome: "skipped", reason: expect.stringContaining("no thread") },
  ]);
  expect(await client.thread("a").result()).toBe("Done");
  expect((await fleet.inTenant("acme").client.thread("theirs").get()).status).toBe("failed");

  expect(outcomes(await client.bulk({ action: "cancel", filter: {}, preview: true }))).toEqual({
    loop: "ready",
  });
  expect(outcomes(await client.bulk({ action: "cancel", ids: ["a", "loop"] }))).toEqual({
    a: "skipped",
    loop: "done",
  });
  expect((await fleet.events("loop")).at(-1)).toMatchObject({ type: "thread_cancelled", by: "key:admin" });
});

test("an admin answers as a human, with that human's rights, and the audit trail names both", async () => {
  const approval = { from: ["group:finance"], excludeRequester: true };
  const { config, ran } = shop({ refund: { approval } });
  const humans = ["ana", "bo"].map((id) => ({ id, name: id, groups: ["finance"] }));
  const fleet = await startFleet({ ...config, humans: [...humans, { id: "cy", name: "Cy" }] });
  const thread = await waiting(fleet, "Refund", { requester: "bo" });
  const { id } = await fleet.pending(thread.id);
  const status = async (as, key) => (await fleet.answer(id, { decision: "approve", as }, key)).status;

  expect([await status("cy"), await status("bo"), await status("anna")]).toEqual([403, 403, 400]);
  for (const key of [
    await fleet.key("approver", "cy"),
    await fleet.key("admin", "bo"),
    (await fleet.user("uma")).token,
  ])
    expect(await status("ana", key)).toBe(403);
  expect([ran, await fleet.all("/v1/audit?outcome=refused")]).toEqual([
    [],
    expect.objectContaining({ length: 5 }),
  ]);

  expect(await status("ana")).toBe(200);
  await thread.result();
  expect(await fleet.all("/v1/audit?outcome=approved")).toMatchObject([
    { by: "ana", via: "admin:key:admin" },
  ]);
});

test("each tool's approvals are counted by their outcome, inside the tenant", async () => {
  const execute = ({ cents }) => (cents === 1 ? Promise.reject(new OutcomeUnknownError("Dropped")) : "paid");
  const mail = defineTool({
    name: "mail",
    description: "",
    parameters: z.object({}),
    approval: { timeout: 50, onTimeout: "approve" },
    execute: () => "sent",
  });
  const script = ({ messages }) =>
    messages.length > 1 ? "Done" : messages[0].text === "mail" ? { tool: "mail", args: {} } : refundCall;
  const { agent } = shop({ script, refund: { execute } });
  const fleet = await startFleet({ agents: [defineAgent({ ...agent, tools: [...agent.tools, mail] })] });
  const answers = [
    { decision: "approve" },
    { decision: "approve" },
    { decision: "reject" },
    { decision: "approve", args: { orderId: "A-1", cents: 1 } },
    undefined,
  ];
  for (const answer of answers) {
    const thread = await waiting(fleet, "Refund");
    if (answer) await fleet.answer((await fleet.pending(thread.id)).id, answer);
    await thread.wait();
  }
  await (await fleet.client.start("support", "mail")).result();

  const stats = async (server) => (await server.api("GET", "/v1/approval-stats")).body.data;
  expect(await stats(fleet)).toMatchObject([
    {
      tool: "refund",
      approved: 2,
      edited: 1,
      rejected: 1,
      timedOut: 0,
      pending: 1,
      medianMs: expect.any(Number),
      isSample: false,
    },
    { tool: "mail", approved: 0, timedOut: 1, medianMs: null },
  ]);
  expect(await stats(fleet.inTenant("acme"))).toEqual([]);
});

test("the stream of changes names only the lists of the caller's role and tenant", async () => {
  const fleet = await startFleet(shop().config);
  async function follow(key, tenant) {
    const [heard, stop] = [[], new AbortController()];
    onTestFinished(() => stop.abort());
    const headers = { authorization: `Bearer ${key}`, ...(tenant && { "holdpoint-tenant": tenant }) };
    const { body } = await fetch(`${fleet.url}/v1/changes`, { headers, signal: stop.signal });
    const write = (text) => void heard.push(...(text.match(/threads|requests/g) ?? []));
    body
      .pipeThrough(new TextDecoderStream())
      .pipeTo(new WritableStream({ write }))
      .catch(() => {});
    // The first news says only that the stream has begun.
    await expect.poll(() => heard).toContain("requests");
    heard.length = 0;
    return heard;
  }
  const [admin, approver, other] = [
    await follow(adminKey),
    await follow(await fleet.key("approver", "ana")),
    await follow(adminKey, "acme"),
  ];
  await waiting(fleet, "Refund");
  await expect
    .poll(() => [new Set(admin), new Set(approver)])
    .toEqual([new Set(["threads", "requests"]), new Set(["requests"])]);
  await fleet.inTenant("acme").api("POST", "/v1/requests", { kind: "question", message: "Hi" });
  await expect.poll(() => new Set(other)).toEqual(new Set(["requests"]));
});
