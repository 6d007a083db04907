import { formatVersion } from "@holdpoint/store";
import { Redis } from "ioredis";
import { expect, test } from "vitest";
import { collect, idsOf, note, notes, ownRedis, setUp } from "../test/harness.ts";
import { exportMemories, forgetScope, importMemory, reembed } from "./index.ts";

test("recalls the nearest memories, best first, as they were stored", async () => {
  const { memory, worker } = await setUp();
  const tea = { id: "tea", text: "Ana drinks green tea", createdAt: 1_700_000_000_123, threadId: "t1" };
  await memory.remember("ana", [note("bike", "Ana rides to work"), tea, note("tax", "Invoices need VAT")]);
  const found = await worker().recall("ana", "ana drinks green tea", { limit: 2 });
  expect(found).toEqual([
    { ...tea, score: expect.closeTo(1) },
    { ...note("bike", "Ana rides to work"), score: expect.any(Number) },
  ]);
});

test("scopes and ids that look alike stay apart", async () => {
  const { memory, server } = await setUp();
  const names = [
    "",
    " ",
    "a",
    "A",
    "a:",
    "a}:{b",
    "*",
    "a\0",
    "\ud800",
    "\ud801",
    "\ufffd",
    "é",
    "e\u0301",
    "__proto__",
  ];
  await Promise.all(names.map((scope, index) => memory.remember(scope, [note("same", `secret ${index}`)])));
  expect(server.requests).toHaveLength(1);
  for (const [index, scope] of names.entries()) {
    expect(await memory.recall(scope, "secret", { limit: 100 })).toMatchObject([{ text: `secret ${index}` }]);
  }
  expect(await memory.forget("elsewhere", "same")).toBe(false);
  const ids = names.slice(1);
  await memory.remember(
    "ids",
    ids.map((id) => note(id, "text")),
  );
  expect((await idsOf(memory, "ids", "text", 100)).sort()).toEqual(ids.sort());
});

test("an empty scope and a blank query cost no embedding", async () => {
  const { memory, server, keys } = await setUp();
  await memory.remember("s", []);
  expect(await idsOf(memory, "s", "anything")).toEqual([]);
  expect(await keys()).toEqual([]);
  await memory.remember("s", [note("a")]);
  expect(await idsOf(memory, "s", " \n")).toEqual([]);
  await memory.forget("s", "a");
  expect(await idsOf(memory, "s", "anything")).toEqual([]);
  expect(server.requests).toHaveLength(1);
});

test("a long text is kept whole, and a long query is searched by its start", async () => {
  const { memory, server } = await setUp();
  const text = `tea ${"茶😀 ".repeat(4_000)}`;
  await memory.remember("s", [note("long", text), note("other")]);
  expect(await memory.recall("s", text.repeat(5), { limit: 1 })).toMatchObject([{ text }]);
  expect(server.rejections).toEqual([]);
});

test("bad input is refused before anything is embedded or stored", async () => {
  const { memory, server, keys } = await setUp();
  const bad = [note("", "text"), note("a", " "), note("a", "x".repeat(20_001)), { id: "a", text: "a" }];
  const calls = [
    ...bad.map((one) => memory.remember("s", [note("good"), one])),
    ...[0, 1.5, 101].map((limit) => memory.recall("s", "query", { limit })),
    ...[undefined, "x".repeat(4_097)].map((scope) => memory.remember(scope, [note("a")])),
  ];
  expect(await Promise.allSettled(calls)).toMatchObject(calls.map(() => ({ reason: { code: "invalid" } })));
  expect([server.requests, await keys()]).toEqual([[], []]);
});

test.each([[[]], [[[]]], [[[0, 0]]], [[[1, Number.NaN]]]])(
  "an embedder's %j is not stored",
  async (vectors) => {
    const { worker, keys } = await setUp();
    const memory = worker({
      name: "own",
      embed: async () => vectors.map((values) => Float32Array.from(values)),
    });
    await expect(memory.remember("s", [note("a")])).rejects.toThrow("The embedder own gave");
    expect(await keys()).toEqual([]);
  },
);

test("an abort, or closing, ends a call that waits for the embedder", async () => {
  const { memory, server, keys } = await setUp({ intercept: () => new Promise(() => {}) });
  const caller = new AbortController();
  const calls = Promise.allSettled([
    memory.remember("s", [note("a")], caller.signal),
    memory.remember("s", [note("b")]),
  ]);
  await expect.poll(server.inFlight).toBe(1);
  caller.abort("enough");
  memory.close();
  expect(await calls).toMatchObject([{ reason: "enough" }, { reason: { code: "unavailable" } }]);
  expect(await keys()).toEqual([]);
});

test("forgetting a scope, or its last memory, leaves no key", async () => {
  const { memory, store, keys } = await setUp();
  await memory.remember("one", [note("a"), note("a", "again"), note("b")]);
  await memory.remember("two", [note("c"), note("d")]);
  await forgetScope(store, "one");
  expect(await idsOf(memory, "one", "again")).toEqual([]);
  expect([await memory.forget("two", "c"), await memory.forget("two", "c")]).toEqual([true, false]);
  expect(await memory.forget("two", "d")).toBe(true);
  expect(await keys()).toEqual([]);
});

test("remembering the same again changes nothing", async () => {
  const { memory, store, keys } = await setUp();
  const dump = async () => Promise.all((await keys()).sort().map((key) => store.redis.dumpBuffer(key)));
  await memory.remember("s", notes(3));
  const before = await dump();
  await memory.remember("s", notes(3));
  expect(await dump()).toEqual(before);
});

test("a full scope takes replacements and nothing new", async () => {
  const { memory, store, keys } = await setUp();
  await memory.remember("s", [note("a")]);
  const stamps = (await keys()).find((key) => key.endsWith(":stamps"));
  for (let part = 0; part < 10; part++) {
    const pad = "for i = 1, 25000 do redis.call('ZADD', KEYS[1], 1, ARGV[1] .. ':' .. i) end";
    await store.redis.eval(pad, 1, stamps, part);
  }
  await store.redis.zrem(stamps, "0:1");
  await memory.remember("s", [note("a", "replaced")]);
  await expect(memory.remember("s", [note("b")])).rejects.toMatchObject({ code: "memory_full" });
  await forgetScope(store, "s");
});

test("a scope in a newer format is neither read nor changed", async () => {
  const { memory, store, keys } = await setUp();
  await memory.remember("s", [note("a")]);
  const head = (await keys()).find((key) => key.endsWith(":head"));
  await store.redis.hset(head, "format", formatVersion + 1);
  const calls = [idsOf(memory, "s", "a"), memory.remember("s", [note("b")]), memory.forget("s", "a")];
  expect(await Promise.allSettled(calls)).toMatchObject(
    calls.map(() => ({ reason: { code: "newer_format" } })),
  );
  await store.redis.hset(head, "format", 1);
  expect(await idsOf(memory, "s", "a")).toEqual(["a"]);
});

test("everything works under the rules of Redis Cluster, without KEYS or SCAN", async () => {
  const url = await ownRedis(["--cluster-enabled", "yes"]);
  const admin = new Redis(url);
  await admin.cluster("ADDSLOTS", ...Array(16_384).keys());
  await expect.poll(() => admin.cluster("INFO")).toContain("cluster_state:ok");
  await expect(admin.del("a", "b")).rejects.toThrow("CROSSSLOT");
  await admin.acl("SETUSER", "default", "-keys", "-scan");
  admin.disconnect();

  const { memory, store, worker, embedder } = await setUp({ url });
  for (const scope of ["{a}", "}b{"]) await memory.remember(scope, notes(3));
  await memory.forget("{a}", "n0");
  await reembed(store, embedder("large"));
  const lines = await collect(exportMemories(store));
  await forgetScope(store, "{a}");
  for (const line of lines) await importMemory(store, line);
  expect(await idsOf(worker(embedder("large")), "{a}", "n2")).toEqual(["n2", "n1"]);
});
