import { describe, expect, test } from "vitest";
import { idsOf, note, notes, setUp } from "../../test/harness.ts";
import { forgetScope } from "../index.ts";

describe.each([
  { search: "exact", exactUpTo: 2_000, indexed: 0 },
  { search: "indexed", exactUpTo: 0, indexed: 250 },
])("$search search on another worker", ({ exactUpTo, indexed }) => {
  async function warm() {
    const all = await setUp({ exactUpTo });
    const reader = all.worker();
    await all.memory.remember("s", notes(250));
    expect(await idsOf(reader, "s", "topic3 n3", 1)).toEqual(["n3"]);
    await expect.poll(() => reader.cached.indexed).toBe(indexed);
    return { ...all, reader };
  }

  test("sees additions, replacements and forgets at once", async () => {
    const { memory, reader } = await warm();
    await memory.remember("s", [note("new", "green tea"), note("n3", "black coffee")]);
    await memory.forget("s", "n4");
    expect(await idsOf(reader, "s", "green tea", 1)).toEqual(["new"]);
    expect(await idsOf(reader, "s", "black coffee", 1)).toEqual(["n3"]);
    expect(await idsOf(reader, "s", "topic3 n3", 1)).not.toContain("n3");
    const near = await idsOf(reader, "s", "topic4 n4", 100);
    expect(new Set(near).size).toBe(100);
    expect(near).not.toContain("n4");
    await expect.poll(() => reader.cached.indexed).toBe(indexed);
  });

  test("finds every memory after most were replaced again and again", async () => {
    const { memory, reader } = await warm();
    const round = (number) =>
      notes(240).map(({ id, text }) => note(id, `${text} round${number} ${id}x${number}`));
    for (let number = 0; number < 6; number++) {
      await memory.remember("s", round(number));
      await idsOf(reader, "s", "round");
      await expect.poll(() => reader.cached.indexed).toBe(indexed);
    }
    const last = [...round(5), ...notes(10, 240)];
    const found = await Promise.all(last.map(({ text }) => idsOf(reader, "s", text, 1)));
    expect(found.flat()).toEqual(last.map(({ id }) => id));
  });

  test("starts over when the scope was deleted and begun again", async () => {
    const { memory, reader, store } = await warm();
    await forgetScope(store, "s");
    await memory.remember("s", [note("only")]);
    expect(await idsOf(reader, "s", "topic3 n3", 1)).toEqual(["only"]);
  });

  test("catches up after the removals that it missed were trimmed", async () => {
    const { memory, reader, store, keys } = await warm();
    await Promise.all(notes(249).map(({ id }) => memory.forget("s", id)));
    await store.redis.del((await keys()).find((key) => key.endsWith(":removals")));
    expect(await idsOf(reader, "s", "topic3 n3", 1)).toEqual(["n249"]);
  });

  test.each([false, true])(
    "follows a Redis that lost its last writes (written to since: %s)",
    async (since) => {
      const { memory, reader, store, keys } = await warm();
      const dumps = await Promise.all(
        (await keys()).map(async (key) => [key, await store.redis.dumpBuffer(key)]),
      );
      await memory.remember("s", [note("n3", "black coffee")]);
      expect(await idsOf(reader, "s", "black coffee", 1)).toEqual(["n3"]);
      await store.redis.del(await keys());
      for (const [key, dump] of dumps) await store.redis.restore(key, 0, dump);
      if (since) await memory.remember("s", [note("later")]);
      expect(await reader.recall("s", "topic3 n3", { limit: 1 })).toMatchObject([{ text: "topic3 n3" }]);
    },
  );

  test("gives each of many concurrent writers its own write", async () => {
    const { memory, reader } = await warm();
    const writers = ["a", "b", "c", "d", "e"].map(async (id) => {
      for (let turn = 0; turn < 8; turn++) {
        const text = `${id}${turn}`;
        await memory.remember("s", [note(id, text)]);
        expect(await reader.recall("s", text, { limit: 1 })).toMatchObject([{ id, text }]);
      }
    });
    await Promise.all(writers);
  });
});

test("a large scope answers while its index is built, in many turns of the event loop, until closed", async () => {
  const { worker, embedder } = await setUp();
  const [memory, other] = [worker(embedder("small", 256)), worker(embedder("small", 256))];
  await memory.remember("s", notes(2_001));
  const exact = await worker(embedder("small", 256), { exactUpTo: 5_000 }).recall("s", "topic2 n9", {
    limit: 10,
  });
  expect(await memory.recall("s", "topic2 n9", { limit: 10 })).toEqual(exact);
  const sizes = new Set();
  while (memory.cached.indexed < 2_001) {
    sizes.add(memory.cached.indexed);
    await new Promise(setImmediate);
  }
  expect(sizes.size).toBeGreaterThan(10);
  expect(await memory.recall("s", "topic2 n9", { limit: 10 })).toEqual(exact);

  await idsOf(other, "s", "n9");
  other.close();
  expect(other.cached).toEqual({ scopes: 0, bytes: 0, indexed: 0 });
});

test("many forgotten memories near the query do not hide the rest", async () => {
  const { worker } = await setUp();
  const angleOf = (text) => Float32Array.of(Math.cos(Number(text) / 3_000), Math.sin(Number(text) / 3_000));
  const memory = worker({ name: "arc", embed: async (texts) => texts.map(angleOf) });
  const ids = Array.from({ length: 7_000 }, (_, index) => String(index));
  await memory.remember(
    "s",
    ids.map((id) => note(id)),
  );
  await idsOf(memory, "s", "0");
  await expect.poll(() => memory.cached.indexed).toBe(7_000);
  for (const count of [300, 2_200]) {
    await Promise.all(ids.slice(0, count).map((id) => memory.forget("s", id)));
    expect(await idsOf(memory, "s", "-3000", 100)).toContain(String(count));
  }
});

test("the cache stays within its budget, and a dropped scope is loaded again", async () => {
  const { memory } = await setUp({ cacheBytes: 50_000 });
  const scopes = Array.from({ length: 12 }, (_, index) => `user ${index}`);
  await Promise.all(scopes.map((scope) => memory.remember(scope, notes(20))));
  for (const scope of [...scopes, ...scopes]) {
    expect(await idsOf(memory, scope, "topic5 n5", 1)).toEqual(["n5"]);
    expect(memory.cached.bytes).toBeLessThanOrEqual(50_000);
  }
  expect(memory.cached.scopes).toBe(3);
  await memory.remember("large", notes(200));
  expect(await idsOf(memory, "large", "topic5 n5", 1)).toEqual(["n5"]);
  expect(memory.cached.scopes).toBe(1);
});
