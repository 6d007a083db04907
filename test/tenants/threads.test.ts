import { defineAgent, defineTool, defineWorkflow } from "@holdpoint/sdk";
import { taskQueue } from "@holdpoint/store";
import { scriptedModel } from "@holdpoint/testing";
import { expect, test } from "vitest";
import { z } from "zod";
import { gate, startFleet } from "../support/fleet.ts";
import { lookUpCall, report, shop } from "../support/shop.ts";
import { agents } from "./scene.ts";

const saysTenant = (options = {}) =>
  shop({
    script: [lookUpCall, report],
    lookUp: { execute: (_, { tenant }) => tenant ?? "none" },
    ...options,
  });

test("children, forks, tools, tasks and schedules are all in their tenant", async () => {
  const { agent } = saysTenant();
  const model = scriptedModel([{ tool: "support", args: { input: "Go" } }, report]);
  const boss = defineAgent({ name: "boss", model, instructions: "", tools: [agent] });
  const schedules = [
    { name: "often", tenant: "initech", agent: "support", input: "Go", cron: "* * * * * *" },
  ];
  const fleet = await startFleet({ agents: [boss, agent], schedules });
  const acme = fleet.inTenant("acme");
  const thread = await acme.client.start("boss", "Go");
  expect(await thread.result()).toBe("acme");
  expect(await (await thread.fork({ at: 1 })).result()).toBe("acme");
  expect((await acme.all("/v1/threads")).map(({ tenant }) => tenant)).toEqual(Array(4).fill("acme"));

  await fleet.store.queues
    .queue(taskQueue)
    .add("task", { agent: "support", input: "Go", id: "t", tenant: "globex" });
  expect((await fleet.inTenant("globex").until("t", "completed")).output).toBe("globex");
  await expect
    .poll(() => fleet.inTenant("initech").all("/v1/threads?status=completed"))
    .toContainEqual(expect.objectContaining({ output: "initech" }));
  expect(await fleet.all("/v1/threads")).toEqual([]);
  expect(await (await fleet.client.start("boss", "Go")).result()).toBe("none");
});

test("one id and one idempotency key are two threads in two tenants, with streams of their own", async () => {
  const fleet = await startFleet({ agents: agents().agents });
  for (const options of [{ id: "same" }, { idempotencyKey: "same" }]) {
    const streams = ["acme", "globex"].map(async (name) => {
      const items = [];
      for await (const item of fleet.client.forTenant(name).stream("echo", name, options)) items.push(item);
      return items.filter(({ type }) => type === "thread_completed").map(({ output }) => output);
    });
    expect(await Promise.all(streams)).toEqual([["acme"], ["globex"]]);
  }
});

test("a group, and a request that is open to anyone, reach only their own tenant's people", async () => {
  const grouped = shop({ name: "grouped", refund: { approval: { from: ["group:finance"] } } });
  const human = (id, tenant) => ({
    id,
    tenant,
    name: id,
    groups: ["finance"],
    channels: [{ channel: "test", address: id }],
  });
  const humans = [human("ana", "acme"), human("gil", "globex"), human("op", undefined)];
  const fleet = await startFleet({ agents: [grouped.agent, shop().agent], humans });
  const [acme, globex] = [fleet.inTenant("acme"), fleet.inTenant("globex")];
  for (const agent of ["grouped", "support"]) {
    await acme.client.start(agent, "Refund", { id: agent });
    await expect.poll(async () => (await acme.pending(agent)).delivery).not.toBe("pending");
  }
  expect(new Set(fleet.notices.map(({ humanId }) => humanId).filter(Boolean))).toEqual(new Set(["ana"]));

  const gil = fleet.as(await globex.key("approver", "gil"));
  const { id } = await acme.pending("grouped");
  expect([await gil.all("/v1/requests"), (await gil.answer(id, { decision: "approve" })).status]).toEqual([
    [],
    404,
  ]);
  const { link } = fleet.notices.find(({ request }) => request.id === id);
  expect(await (await fetch(link)).text()).toContain("4900");
  await fleet.as(await acme.key("approver", "ana")).answer(id, { decision: "approve" });
  expect(await acme.client.thread("grouped").result()).toBe("refunded 4900");
});

test("an agent's memories are kept apart for each tenant", async () => {
  const fleet = await startFleet({ agents: agents().agents });
  const use = async ({ client }, tool, args) => (await client.start("keeper", { tool, args })).result();
  const [acme, globex] = [fleet.inTenant("acme"), fleet.inTenant("globex")];
  const { id } = JSON.parse(await use(acme, "remember", { text: "Acme likes tea" }));
  for (const other of [globex, fleet]) {
    expect(await use(other, "recall", { query: "tea" })).toBe("[]");
    expect(await use(other, "forget", { id })).toBe('{"forgotten":false}');
  }
  expect(await use(acme, "recall", { query: "tea" })).toContain("Acme likes tea");
});

test("a concurrency key holds back only its own tenant's threads", async () => {
  const one = defineWorkflow({
    name: "one",
    concurrency: { key: () => "same", limit: 1 },
    run: (_input, step) => step.waitFor("go", { signal: "go" }),
  });
  const fleet = await startFleet({ agents: [one] });
  const waitsFor = async (tenant, id) => {
    await fleet.client.forTenant(tenant).start("one", "Go", { id });
    return (await fleet.inTenant(tenant).until(id, "waiting")).waitingFor;
  };
  expect([await waitsFor("acme", "a"), await waitsFor("globex", "a"), await waitsFor("acme", "b")]).toEqual([
    ["signal"],
    ["signal"],
    ["place"],
  ]);
});

test("a tenant with a long queue does not hold up the others", async () => {
  const order = [];
  const { config } = shop({ script: ({ messages }) => String(order.push(messages[0].text)) });
  const fleet = await startFleet(config);
  await fleet.workers[0].stop();
  for (const [tenant, count] of [
    ["big", 200],
    ["small", 3],
    [undefined, 3],
  ]) {
    const client = tenant ? fleet.client.forTenant(tenant) : fleet.client;
    for (let index = 0; index < count; index++) await client.start("support", tenant ?? "none");
  }
  await fleet.addWorker(config, { concurrency: 2 });
  await expect.poll(() => order).toHaveLength(206);
  expect(order.findLastIndex((tenant) => tenant !== "big")).toBeLessThan(15);
});

test("a tenant runs no more threads at once than its limit, on any number of workers", async () => {
  const [running, most, finish] = [{}, {}, gate()];
  const work = defineTool({
    name: "work",
    description: "Work",
    parameters: z.object({}),
    async execute(_, { tenant }) {
      running[tenant] = (running[tenant] ?? 0) + 1;
      most[tenant] = Math.max(most[tenant] ?? 0, running[tenant]);
      await finish.opened;
      return running[tenant]--;
    },
  });
  const { agent } = shop({ tools: [work], script: [{ tool: "work" }, "Done"] });
  const tenantLimits = async (tenant) => (tenant === "free" ? { concurrency: 2 } : {});
  const fleet = await startFleet({ agents: [agent], tenantLimits }, { workers: 2 });
  const threads = [];
  for (const tenant of ["free", "paying"])
    for (let index = 0; index < 6; index++)
      threads.push(await fleet.client.forTenant(tenant).start("support", "Go"));
  await expect.poll(() => running).toEqual({ free: 2, paying: 6 });
  finish.open();
  await Promise.all(threads.map((thread) => thread.result()));
  expect(most).toEqual({ free: 2, paying: 6 });
});

test("a thread that waits for a person leaves its tenant's room to others", async () => {
  const fleet = await startFleet({ agents: agents().agents, tenantLimits: { concurrency: 1 } });
  const acme = fleet.inTenant("acme");
  await acme.client.start("support", "Refund", { id: "t" });
  await acme.pending("t");
  expect(await (await acme.client.start("echo", "Hi")).result()).toBe("Hi");
});

test("a tenant that has used its budget calls no model, and goes on once it is raised", async () => {
  const { agent, model } = shop({
    script: () => ({ text: "Done", usage: { inputTokens: 60, outputTokens: 0 } }),
  });
  const config = (tokens) => ({ agents: [agent], tenantLimits: { budget: { tokens, per: "month" } } });
  const fleet = await startFleet(config(100));
  const run = async (client, id) =>
    (await client.start("support", "Go", { id })).result().catch(({ code }) => code);
  const acme = fleet.client.forTenant("acme");
  expect([await run(acme, "a"), await run(acme, "b"), await run(acme, "c")]).toEqual([
    "Done",
    "Done",
    "tenant_budget",
  ]);
  expect(model.requests).toHaveLength(2);
  expect([await run(fleet.client.forTenant("globex")), await run(fleet.client)]).toEqual(["Done", "Done"]);

  await fleet.workers[0].stop();
  await fleet.addWorker(config(1_000));
  await acme.thread("c").resume();
  expect(await acme.thread("c").result()).toBe("Done");
});

test("while a tenant's limits cannot be looked up, its threads wait and others run", async () => {
  let isDown = true;
  function tenantLimits(tenant) {
    if (tenant === "acme" && isDown) throw new Error("The plans' database is down");
    return {};
  }
  const fleet = await startFleet({ agents: agents().agents, tenantLimits });
  const thread = await fleet.client.forTenant("acme").start("echo", "Hi");
  await expect.poll(() => JSON.stringify(fleet.logs)).toContain("database is down");
  expect(await (await fleet.client.forTenant("globex").start("echo", "Hi")).result()).toBe("Hi");
  expect((await thread.get()).steps).toBe(0);
  isDown = false;
  expect(await thread.result()).toBe("Hi");
});

test("an approver's key without a tenant is never taken for a tenant's human of the same id", async () => {
  const named = shop({ name: "named", refund: { approval: { from: ["ana", "group:finance"] } } });
  const ana = { id: "ana", name: "Ana", groups: ["finance"] };
  const humans = [ana, { ...ana, tenant: "acme" }];
  const fleet = await startFleet({ agents: [named.agent, shop().agent], humans });
  const acme = fleet.inTenant("acme");
  for (const agent of ["named", "support"]) await acme.client.start(agent, "Refund", { id: agent });
  const [hers, open] = [await acme.pending("named"), await acme.pending("support")];
  const operator = fleet.as(await fleet.key("approver", "ana")).inTenant("acme");

  expect(await operator.all("/v1/requests")).toMatchObject([{ id: open.id }]);
  expect((await operator.answer(hers.id, { decision: "approve" })).status).toBe(403);
  expect((await operator.answer(open.id, { decision: "approve" })).status).toBe(200);
  expect(await acme.all("/v1/audit?outcome=approved")).toMatchObject([{ by: "operator:ana" }]);
  expect(named.ran).toEqual([]);
});
