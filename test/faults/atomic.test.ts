// A script that meets an error must leave Redis as it found it.
import { RedisMemory } from "@holdpoint/memory";
import { defineAgent } from "@holdpoint/sdk";
import { Leases, Limiter } from "@holdpoint/store";
import { scriptedModel } from "@holdpoint/testing";
import { expect, onTestFinished, test } from "vitest";
import { checkRecords } from "../../apps/cli/src/data/checks.ts";
import { lua } from "../../packages/store/src/lua/index.ts";
import { deleteFamily } from "../../packages/store/src/records/deletion.ts";
import { load } from "../compatibility/redis-dump.ts";
import { startNode } from "../scale/redis-nodes.ts";
import { startFleet } from "../support/fleet.ts";
import { contentsOf } from "../support/redis-contents.ts";
import { report, shop } from "../support/shop.ts";

const everything = ["resetkeys", "~*", "&*", "+@all"];
const embedder = {
  name: "lengths",
  embed: async (texts) => texts.map((text) => Float32Array.of(1, text.length)),
};

/** A thread "t" whose child waits for an approval, and no worker. `admin` has every permission. */
async function scene() {
  const { redis: admin, port } = await startNode(onTestFinished, [
    `user app on >secret ${everything.join(" ")}`,
  ]);
  const model = scriptedModel([{ tool: "support", args: { input: "Refund" } }, report]);
  const boss = defineAgent({ name: "boss", model, instructions: "", tools: [shop().agent] });
  const fleet = await startFleet({ agents: [boss] }, { url: `redis://app:secret@127.0.0.1:${port}` });
  await fleet.client.start("boss", "Go", { id: "t" });
  const request = await fleet.pending("t");
  await fleet.workers[0].stop();
  const { store } = fleet;
  const leases = new Leases(store.records, store.pubsub, 3_600_000);
  const memory = new RedisMemory(store, embedder);
  onTestFinished(async () => void (await Promise.all([leases.close(), memory.close()])));
  const allow = (...rules) => admin.acl("SETUSER", "app", ...everything, ...rules);
  const stored = async () => (await contentsOf(admin)).filter(([, key]) => /:\{[pm][0-9a-f]+\}:/.test(key));
  return { fleet, store, admin, request, leases, memory, allow, stored, base: store.keys.partitions[0] };
}

const cancel = ({ store }) => store.threads.apply("t", { type: "thread_cancelled", at: Date.now() });
const approve = ({ store, request }) =>
  store.requests.apply(request.id, () => ({
    type: "answer_received",
    at: Date.now(),
    via: "api",
    voter: { id: "ana", admin: true },
    answer: { decision: "approve" },
  }));
const claim = ({ store, leases, request }) =>
  leases.claim(store.keys, `thread:${request.threadId}`, "threads-support");
const remember = ({ memory }, text = "new") => memory.remember("agent:a", [{ id: "1", text, createdAt: 1 }]);

/** Each has a preparation, and then a change of several keys. */
const changes = {
  "an approval": [() => {}, approve],
  "a cancel of a family": [() => {}, cancel],
  "a deletion": [cancel, ({ store }) => deleteFamily(store, "t")],
  "a claim": [approve, claim],
  "a claim from the queue": [approve, ({ leases, base }) => leases.claimQueued("threads-support", base, 10)],
  "a sweep": [
    ({ admin, base }) => admin.zadd(`${base}due:threads-boss`, 1, "thread:t"),
    ({ store, base }) => lua.sweep(store.redis, base, ["threads-boss", 10, Date.now()]),
  ],
  "a replaced memory": [(given) => remember(given, "old"), remember],
  "a forgotten memory": [
    async (given) => {
      await remember(given);
      await given.memory.remember("agent:a", [{ id: "2", text: "kept", createdAt: 1 }]);
    },
    ({ memory }) => memory.forget("agent:a", "1"),
  ],
};

test.each(Object.keys(changes))("%s is stored whole or not at all, whatever goes wrong", async (name) => {
  const given = await scene();
  const { admin, allow, stored } = given;
  const [prepare, change] = changes[name];
  await prepare(given);
  const start = await stored();
  const restore = async () => {
    await allow();
    await admin.config("SET", "maxmemory", "0");
    await admin.del(keys);
    await load(admin, start);
  };
  // Times and random ids differ from run to run, so a whole change is known by its keys and their sizes.
  const shapeOf = (commands) => commands.map(([, key, ...values]) => [key, values.length]);
  await admin.config("RESETSTAT");
  await change(given);
  const used = (await admin.info("commandstats")).match(/(?<=cmdstat_)\w+/g);
  const whole = await stored();
  expect(whole).not.toEqual(start);

  const keys = [...new Set([...start, ...whole].map(([, key]) => key))];
  const others = (key) => [given.base, ...keys.filter((other) => other !== key)].map((other) => `~${other}`);
  const faults = [
    ["no channels", () => allow("resetchannels")],
    ["no memory", () => admin.config("SET", "maxmemory", "1")],
    ...used.map((command) => [`no ${command}`, () => allow(`-${command}`)]),
    ...keys.map((key) => [`${key} is read-only`, () => allow("resetkeys", "%R~*", ...others(key))]),
    ...keys.map((key) => [`${key} is text`, () => admin.set(key, "text")]),
  ];
  const refused = [];
  for (const [fault, strike] of faults) {
    await restore();
    await strike();
    const before = await stored();
    const error = await change(given).then(() => undefined, String);
    if (error) {
      refused.push(fault);
      expect(await stored(), `${fault}: ${error}`).toEqual(before);
    } else if (!fault.endsWith("is text")) expect(shapeOf(await stored()), fault).toEqual(shapeOf(whole));
  }
  expect(refused).not.toContain("no channels");
  for (const kind of [/^no z/, /is read-only$/, /is text$/])
    expect(refused).toContainEqual(expect.stringMatching(kind));
});

test.each([{ dueAt: Number.NaN }, { version: Number.NaN }, { entry: undefined }])(
  "a commit whose last write has %o leaves nothing, and spoils no other in its batch",
  async (flaw) => {
    const { store, admin, base } = await scene();
    const write = (name) => ({
      ...{ name, queue: "contacts", priority: "normal", expect: 0, version: 1 },
      ...{ state: "{}", events: ["{}"], entry: name, indexes: "letters" },
    });
    const outcomes = await Promise.allSettled([
      store.records.commit([write("letter:first"), { ...write("letter:second"), ...flaw }]),
      store.records.commit([write("letter:other")]),
    ]);
    expect(outcomes.map(({ status }) => status)).toEqual(["rejected", "fulfilled"]);
    expect((await admin.keys("*letter:*")).sort()).toEqual([
      `${base}letter:other`,
      `${base}log:letter:other`,
    ]);
  },
);

test("a commit may have more events and audit entries than Lua can pass in one call", async () => {
  const { store, admin, base } = await scene();
  const events = Array.from({ length: 10_000 }, (_, n) => String(n));
  const audit = events.map((id) => ({ id, indexes: "audit:many", text: "{}" }));
  const write = {
    name: "letter:big",
    queue: "contacts",
    priority: "normal",
    expect: 0,
    version: 1,
    events,
    audit,
  };
  expect(await store.records.commit([{ ...write, entry: "big", indexes: "letters" }])).toBe("committed");
  expect([await admin.llen(`${base}log:letter:big`), await admin.zcard(`${base}audit:many`)]).toEqual([
    10_000, 10_000,
  ]);
});

test("a use that a limit could not wholly admit is not counted", async () => {
  const { store, admin, allow } = await scene();
  const { state: thread } = await store.threads.get("t");
  const ticket = {
    name: "tool",
    thread,
    use: "one",
    perMinute: 1,
    tokensPerMinute: 100,
    tokens: 10,
    inFlight: 1,
  };
  await allow("-hincrby");
  await expect(new Limiter(store, 1_000).take(ticket)).rejects.toThrow(/^NOPERM .* HINCRBY/);
  expect((await admin.keys("*{limit-*")).filter((key) => /uses|flights|tokens/.test(key))).toEqual([]);
  expect(await checkRecords(store, false)).toMatchObject([{ status: "ok" }]);
});
