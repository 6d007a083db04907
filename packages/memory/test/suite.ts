import { expect, test } from "vitest";
import { idsOf, note } from "./harness.ts";

/** What every memory store does. `setUp` is as in harness.ts, where `stored` lists all that the store holds. */
export function memorySuite(setUp) {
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
      expect(await memory.recall(scope, "secret", { limit: 100 })).toMatchObject([
        { text: `secret ${index}` },
      ]);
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
    const { memory, server, stored } = await setUp();
    await memory.remember("s", []);
    expect(await idsOf(memory, "s", "anything")).toEqual([]);
    expect(await stored()).toEqual([]);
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
    const { memory, server, stored } = await setUp();
    const bad = [note("", "text"), note("a", " "), note("a", "x".repeat(20_001)), { id: "a", text: "a" }];
    const calls = [
      ...bad.map((one) => memory.remember("s", [note("good"), one])),
      ...[0, 1.5, 101].map((limit) => memory.recall("s", "query", { limit })),
      ...[undefined, "x".repeat(4_097)].map((scope) => memory.remember(scope, [note("a")])),
    ];
    expect(await Promise.allSettled(calls)).toMatchObject(calls.map(() => ({ reason: { code: "invalid" } })));
    expect([server.requests, await stored()]).toEqual([[], []]);
  });

  test.each([[[]], [[[]]], [[[0, 0]]], [[[1, Number.NaN]]]])(
    "an embedder's %j is not stored",
    async (vectors) => {
      const { worker, stored } = await setUp();
      const memory = worker({
        name: "own",
        embed: async () => vectors.map((values) => Float32Array.from(values)),
      });
      await expect(memory.remember("s", [note("a")])).rejects.toThrow("The embedder own gave");
      expect(await stored()).toEqual([]);
    },
  );

  test("the same id replaces, and forgetting says whether there was one", async () => {
    const { memory } = await setUp();
    await memory.remember("s", [note("a", "first"), note("a", "second")]);
    await memory.remember("s", [note("b", "nul \0 kept"), note("a", "third")]);
    expect((await memory.recall("s", "third", { limit: 10 })).map(({ text }) => text)).toEqual([
      "third",
      "nul \0 kept",
    ]);
    expect([await memory.forget("s", "a"), await memory.forget("s", "a")]).toEqual([true, false]);
    expect(await idsOf(memory, "s", "third")).toEqual(["b"]);
  });

  test("another embedder is refused until the scope has been embedded again", async () => {
    const { memory, worker, embedder } = await setUp();
    await memory.remember("s", [note("a")]);
    for (const other of [
      worker(embedder("large")),
      worker({ ...embedder("small", 32), name: embedder().name }),
    ]) {
      await expect(idsOf(other, "s", "a")).rejects.toMatchObject({ code: "embedder_changed" });
      await expect(other.remember("s", [note("b")])).rejects.toMatchObject({ code: "embedder_changed" });
    }
  });
}
