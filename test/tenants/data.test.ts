import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { taskQueue } from "@holdpoint/store";
import { expect, onTestFinished, test } from "vitest";
import { startNode } from "../scale/redis-nodes.ts";
import { adminKey } from "../support/api.ts";
import { gate, startFleet } from "../support/fleet.ts";
import { holdpoint, scratchDir } from "../support/processes.ts";
import { contentsOf } from "../support/redis-contents.ts";
import { lookUpCall, refundCall, shop } from "../support/shop.ts";
import { agents, furnish } from "./scene.ts";

async function run({ env }, ...args) {
  const command = holdpoint(args, { env });
  return { code: await command.exited, said: command.stdout + command.stderr };
}

test("one tenant's export holds nothing of another's, and goes on in another fleet", async () => {
  const config = { agents: agents().agents };
  const old = await startFleet(config);
  const ids = await furnish(old.inTenant("acme"), "of-acme");
  await furnish(old.inTenant("globex"), "of-globex");
  await furnish(old, "of-nobody");
  const [own, whole] = ["acme.jsonl", "all.jsonl"].map((name) => join(scratchDir(), name));
  expect(await run(old, "export", own, "--tenant", "acme")).toMatchObject({ code: 0 });
  expect(await run(old, "export", whole)).toMatchObject({ code: 0 });
  expect(readFileSync(own, "utf8")).not.toMatch(/globex|of-nobody|"type":"secret"/);
  expect((await run(old, "export", own, "--tenant", "acmee")).said).toContain('tenant "acmee"');

  for (const [file, tenants] of [
    [own, ["acme"]],
    [whole, ["acme", "globex"]],
  ]) {
    const fresh = await startFleet(config);
    expect(await run(fresh, "import", file)).toMatchObject({ code: 0 });
    expect((await fresh.all("/v1/tenants")).map(({ id }) => id)).toEqual(tenants);
    const acme = fresh.inTenant("acme");
    for (const list of ["threads", "requests", "audit", "humans", "keys"])
      expect(await acme.all(`/v1/${list}`), list).toEqual(await old.inTenant("acme").all(`/v1/${list}`));
    expect((await acme.api("GET", `/v1/files/${ids.file}`)).status).toBe(200);
    const recall = await acme.client.start("keeper", { tool: "recall", args: { query: "of" } });
    expect(await recall.result()).toMatch(/^(?!.*globex).*of-acme/);
    await acme.answer(ids.request, { decision: "approve" });
    expect(await acme.client.thread("waiting").result()).toBe("refunded 4900");
    expect(await run(fresh, "doctor")).toMatchObject({ code: 0 });
  }
});

test("an erased tenant leaves nothing in Redis, and the others lose nothing", async () => {
  const { redis, port } = await startNode(onTestFinished);
  const fleet = await startFleet({ agents: agents().agents }, { url: `redis://127.0.0.1:${port}` });
  const [acme, globex] = [fleet.inTenant("acme"), fleet.inTenant("globex")];
  const ids = await furnish(acme, "of-acme");
  await furnish(globex, "of-globex");
  await acme.answer(ids.question, { text: "of-acme" });
  await acme.client.upload(new File(["of-acme"], "unused.txt", { type: "text/plain" }));
  const key = fleet.as(await acme.key("admin"));
  const user = await key.user("uma");
  await fleet.workers[0].stop();
  await acme.client.start("echo", "of-acme", { id: "queued" });
  await fleet.store.queues.queue(taskQueue).add("task", { agent: "echo", input: "of-acme", tenant: "acme" });
  const others = () =>
    Promise.all(["threads", "requests", "humans", "keys"].map((list) => globex.all(`/v1/${list}`)));
  const before = await others();

  expect((await run(fleet, "tenants", "erase", "acme")).said).toContain("--yes");
  expect(await acme.all("/v1/threads")).toHaveLength(4);
  expect(await run(fleet, "tenants", "erase", "acme", "--yes")).toMatchObject({ code: 0 });
  await fleet.addWorker();
  const traces = async () => (await contentsOf(redis)).filter((row) => JSON.stringify(row).includes("acme"));
  await expect.poll(traces).toEqual([]);
  for (const caller of [key, user]) expect((await caller.api("GET", "/v1/me")).status).toBe(401);
  expect(await others()).toEqual(before);
  expect((await run(fleet, "tenants")).said.trim()).toMatch(/^(?!.*acme).*globex/s);
});

test("a thread whose tenant is erased while its tool runs stores nothing more", async () => {
  const finish = gate();
  const { config, ran } = shop({
    script: [lookUpCall, refundCall],
    lookUp: { execute: () => finish.opened },
  });
  const fleet = await startFleet(config);
  const acme = fleet.inTenant("acme");
  await acme.client.start("support", "Go", { id: "t" });
  await expect.poll(() => ran).toHaveLength(1);
  await fleet.client.eraseTenant("acme");
  finish.open("Found");
  await fleet.workers[0].stop();
  expect([
    await acme.all("/v1/threads"),
    await acme.all("/v1/requests"),
    await fleet.all("/v1/tenants"),
  ]).toEqual([[], [], []]);
});

test("doctor finds and mends a fault inside a tenant", async () => {
  const fleet = await startFleet({ agents: agents().agents }, { archive: null });
  const acme = fleet.inTenant("acme");
  await furnish(acme, "of-acme");
  expect(await run(fleet, "doctor")).toMatchObject({ code: 0 });
  const { redis } = fleet.store;
  await redis.del(await redis.keys(`${fleet.prefix}:*t/acme/*completed*`));
  expect(await acme.all("/v1/threads?status=completed")).toEqual([]);
  expect(await run(fleet, "doctor")).toMatchObject({
    code: 1,
    said: expect.stringContaining("acme"),
  });
  await run(fleet, "doctor", "--repair");
  expect(await acme.all("/v1/threads?status=completed")).toHaveLength(2);
});

test("a tenant that has only a key is still listed after an import", async () => {
  const config = { agents: agents().agents };
  const [old, fresh] = [await startFleet(config), await startFleet(config)];
  await old.inTenant("acme").key("producer");
  const file = join(scratchDir(), "all.jsonl");
  await run(old, "export", file);
  await run(fresh, "import", file);
  expect(await fresh.all("/v1/tenants")).toEqual([{ id: "acme" }]);
});

test("neither `memory forget` nor `export` reaches beyond the tenant in HOLDPOINT_TENANT", async () => {
  const fleet = await startFleet({ agents: agents().agents });
  const acme = fleet.inTenant("acme");
  const keeper = async ({ client }, tool, args) => (await client.start("keeper", { tool, args })).result();
  await keeper(acme, "remember", { text: "of-acme" });
  await keeper(fleet, "remember", { text: "of-nobody" });
  const inside = { env: { ...fleet.env, HOLDPOINT_TENANT: "acme" } };

  expect(await run(inside, "memory", "forget", "agent:keeper")).toMatchObject({ code: 0 });
  expect(await keeper(acme, "recall", { query: "of" })).not.toContain("of-acme");
  expect(await keeper(fleet, "recall", { query: "of" })).toContain("of-nobody");
  const file = join(scratchDir(), "acme.jsonl");
  expect(await run(inside, "export", file)).toEqual({
    code: 2,
    said: expect.stringContaining("--tenant acme"),
  });
  expect(existsSync(file)).toBe(false);
});

test("the command that `run` suggests works as it is, inside the tenant", async () => {
  const fleet = await startFleet({ agents: agents().agents });
  const remote = { env: { HOLDPOINT_URL: fleet.url, HOLDPOINT_KEY: adminKey } };
  const { said } = await run(remote, "run", "support", "Refund", "--no-ask", "--tenant", "acme");
  const suggested = /Answer it with: holdpoint (.*)/.exec(said)[1].split(" ");
  expect(await run(remote, ...suggested, "yes")).toMatchObject({ code: 0 });
});

test.each(["line:support:key", "unplaced:support", "stalled:support"])(
  "doctor clears the index %s where it is not a sorted set",
  async (index) => {
    const fleet = await startFleet({ agents: agents().agents }, { archive: null });
    const key = `${fleet.store.keys.partitions[0]}t/acme/${index}`;
    await fleet.store.redis.set(key, "damage");
    expect(await run(fleet, "doctor")).toMatchObject({ code: 1 });
    await run(fleet, "doctor", "--repair");
    expect(await fleet.store.redis.exists(key)).toBe(0);
  },
);
