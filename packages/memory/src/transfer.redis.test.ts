import { formatVersion } from "@holdpoint/store";
import { expect, test } from "vitest";
import { collect, idsOf, note, notes, setUp } from "../test/harness.ts";
import { exportMemories, importMemory, reembed } from "./index.ts";

test("an export, imported twice, gives the same memories with no embedding", async () => {
  const [from, to] = [await setUp(), await setUp()];
  await from.memory.remember("large\ud800", [...notes(199), { ...note("t"), threadId: "t1" }]);
  await Promise.all(notes(120).map((one) => from.memory.remember(one.id, [one])));
  const lines = await collect(exportMemories(from.store));
  expect(lines).toHaveLength(320);
  for (const line of [...lines, ...lines]) await importMemory(to.store, line);
  expect(to.server.requests).toEqual([]);
  expect(await collect(exportMemories(to.store))).toEqual(lines);
  const ask = ({ memory }) => memory.recall("large\ud800", "t", { limit: 5 });
  expect(await ask(to)).toEqual(await ask(from));
});

test("an import replaces nothing, and keeps another model's memories to be embedded again", async () => {
  const [from, to] = [await setUp(), await setUp()];
  await from.worker(from.embedder("old", 16)).remember("s", [note("a", "old words"), note("b", "green tea")]);
  await to.memory.remember("s", [note("a", "new words")]);
  await idsOf(to.memory, "s", "tea");
  for await (const line of exportMemories(from.store)) await importMemory(to.store, line);
  expect(await collect(exportMemories(to.store))).toMatchObject([{ model: "old@16" }, { model: "small@64" }]);
  await expect(idsOf(to.memory, "s", "tea")).rejects.toThrow("holdpoint memory reembed");
  expect(await reembed(to.store, to.embedder())).toEqual({ scopes: 1, memories: 1 });
  expect(await to.memory.recall("s", "tea", { limit: 5 })).toMatchObject([
    { text: "green tea" },
    { text: "new words" },
  ]);
});

const packed = (...values) => Buffer.from(Float32Array.from(values).buffer).toString("base64");
const line = { type: "memory", format: 1, scope: "s", ...note("a"), model: "m", vector: packed(0.6, 0.8) };

test("a line of the first format can be imported", async () => {
  const { store } = await setUp();
  await importMemory(store, line);
  expect(await collect(exportMemories(store))).toEqual([{ ...line, format: formatVersion }]);
});

test.each([
  [null, "invalid"],
  [{ ...line, type: "thread" }, "invalid"],
  [{ ...line, text: "" }, "invalid"],
  ...["", "not base64!", "AAA=", packed(0, 0), packed(1, Number.NaN)].map((vector) => [
    { ...line, vector },
    "invalid",
  ]),
  [{ type: "memory", format: formatVersion + 1 }, "newer_format"],
])("refuses %j", async (bad, code) => {
  const { store, keys } = await setUp();
  await expect(importMemory(store, bad)).rejects.toMatchObject({ code });
  expect(await keys()).toEqual([]);
});
