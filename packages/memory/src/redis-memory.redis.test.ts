import { formatVersion } from "@holdpoint/store";
import { Redis } from "ioredis";
import { expect, test } from "vitest";
import { collect, idsOf, note, notes, ownRedis, setUp } from "../test/harness.ts";
import { memorySuite } from "../test/suite.ts";
import { exportMemories, forgetScope, importMemory, reembed } from "./index.ts";

memorySuite(setUp);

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
