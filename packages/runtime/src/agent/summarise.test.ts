import { isPaired } from "@holdpoint/core";
import { expect, test } from "vitest";
import { cutHistory } from "./summarise.ts";

const history = [0, 1, 3, 0, 2, 1].flatMap((count, step) => {
  const calls = Array.from({ length: count }, (_, n) => ({ id: `${step}.${n}`, tool: "t", args: {} }));
  return [
    { role: "user", text: `Message ${step}` },
    { role: "assistant", text: "Thinking", calls },
    ...calls.map(({ id }) => ({ role: "tool", callId: id, text: "r".repeat(40 * step) })),
  ];
});

test("at every possible cut, no call is parted from its result and nothing is dropped", () => {
  const cuts = new Set();
  for (let room = 1; room < 6_000; room++) {
    const { first, older, kept } = cutHistory(history, room);
    expect([
      isPaired(older),
      isPaired([...first, ...kept]),
      first.length + older.length + kept.length,
    ]).toEqual([true, true, history.length]);
    cuts.add(kept.length);
  }
  // Before each message that is no result, except the first, which always stays.
  expect(cuts.size).toBe(history.filter(({ role }) => role !== "tool").length - 1);
});
