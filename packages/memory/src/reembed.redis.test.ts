import { expect, test } from "vitest";
import { refusal } from "../../../test/support/embeddings-server.ts";
import { collect, idsOf, note, notes, setUp } from "../test/harness.ts";
import { exportMemories, forgetScope, reembed } from "./index.ts";

const changed = { code: "embedder_changed", message: expect.stringContaining("holdpoint memory reembed") };

test.each([
  ["model", (embedder) => embedder("large")],
  ["size", (embedder) => embedder("small", 32)],
  ["size under the same name", (embedder) => ({ ...embedder("small", 32), name: "small@64" })],
])("a change of %s is refused until the memories are embedded again", async (_, change) => {
  const { memory, worker, embedder, store } = await setUp();
  for (const scope of ["a", "b"]) await memory.remember(scope, notes(5));
  await idsOf(memory, "a", "n3");
  const next = worker(change(embedder));
  await expect(idsOf(next, "a", "n3")).rejects.toMatchObject(changed);
  await expect(next.remember("a", [note("new")])).rejects.toMatchObject(changed);

  expect(await reembed(store, change(embedder), { scope: "a" })).toEqual({ scopes: 1, memories: 5 });
  expect(await idsOf(next, "a", "topic3 n3", 1)).toEqual(["n3"]);
  await expect(idsOf(memory, "a", "n3")).rejects.toMatchObject(changed);
  expect(await idsOf(memory, "b", "topic3 n3", 1)).toEqual(["n3"]);
  expect(await reembed(store, change(embedder))).toEqual({ scopes: 1, memories: 5 });

  await reembed(store, embedder());
  expect(await idsOf(memory, "a", "topic3 n3", 1)).toEqual(["n3"]);
});

test("a run that was stopped goes on where it was", async () => {
  const { memory, worker, embedder, store } = await setUp();
  await memory.remember("s", notes(250));
  const stop = new AbortController();
  const onProgress = ({ done }) => done === 100 && stop.abort("stopped");
  await expect(reembed(store, embedder("large"), { onProgress, signal: stop.signal })).rejects.toBe(
    "stopped",
  );
  const next = worker(embedder("large"));
  await expect(idsOf(next, "s", "n3")).rejects.toMatchObject(changed);

  const seen = [];
  const totals = await reembed(store, embedder("large"), { onProgress: (progress) => seen.push(progress) });
  expect(totals).toEqual({ scopes: 1, memories: 150 });
  expect(seen).toEqual([100, 200, 250].map((done) => ({ scope: "s", done, total: 250 })));
  expect(await idsOf(next, "s", "topic4 n249", 1)).toEqual(["n249"]);
});

test("what is forgotten or replaced during a run stays so", async () => {
  const { memory, worker, embedder, store } = await setUp({
    async intercept({ model, input }) {
      if (model === "large" && input.includes("doomed")) await forgetScope(store, "deleted");
      if (model !== "large" || !input.includes("kept")) return;
      await memory.forget("s", "forgotten");
      await worker(embedder("large")).remember("s", [note("replaced", "new words")]);
    },
  });
  await memory.remember("s", [note("kept"), note("forgotten"), note("replaced")]);
  await memory.remember("deleted", [note("doomed")]);
  await reembed(store, embedder("large"));
  expect((await collect(exportMemories(store))).map(({ text }) => text)).toEqual(["new words", "kept"]);
});

test("an embedder that does not work changes nothing", async () => {
  const { memory, embedder, store } = await setUp();
  await memory.remember("s", [note("a")]);
  await expect(reembed(store, embedder("text-embedding-ada-002"))).rejects.toThrow("specifying dimensions");
  expect(await idsOf(memory, "s", "a")).toEqual(["a"]);
});

test("waits out a rate limit, and names a memory that the model refuses", async () => {
  let limited = 2;
  const { memory, worker, embedder, store } = await setUp({
    intercept({ model, input }) {
      if (model !== "large") return;
      if (limited-- > 0) return { ...refusal(429, "Slow down"), headers: { "retry-after-ms": "1" } };
      if (input.includes("awkward")) return refusal(400, "Invalid input");
    },
  });
  await memory.remember("s", [note("a"), note("b", "awkward"), note("c")]);
  await expect(reembed(store, embedder("large"))).rejects.toThrow('the memory "b" of the scope "s"');
  await memory.forget("s", "b");
  await reembed(store, embedder("large"));
  expect(await idsOf(worker(embedder("large")), "s", "c")).toEqual(["c", "a"]);
});
