import { expect, test, vi } from "vitest";
import { idsOf, notes, setUp } from "../../test/harness.ts";

vi.mock("node:module", () => ({
  createRequire: () => (name) => {
    throw new Error(`Cannot find module '${name}'\nRequire stack: …`);
  },
}));

test("without usearch, a large scope is searched exactly, with one warning", async () => {
  const warnings = [];
  const { memory } = await setUp({ exactUpTo: 10, onWarning: (message) => warnings.push(message) });
  await memory.remember("s", notes(10));
  await idsOf(memory, "s", "n3");
  expect(warnings).toEqual([]);
  await memory.remember("s", notes(150));
  expect(await idsOf(memory, "s", "topic3 n3", 1)).toEqual(["n3"]);
  expect(await idsOf(memory, "s", "topic0 n140", 1)).toEqual(["n140"]);
  expect(warnings).toEqual([expect.stringContaining("npm install usearch")]);
});
