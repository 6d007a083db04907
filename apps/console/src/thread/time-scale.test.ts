import { expect, test } from "vitest";
import { spansOf } from "./spans.ts";
import { timeScaleOf } from "./time-scale.ts";

const day = 86_400_000;
const step = (at, calls) => ({ type: "step_decided", at, model: "m", prompt: "p", durationMs: 1_000, calls });
const log = [
  { type: "thread_started", at: 0 },
  step(1_000, [{ id: "c", tool: "refund" }]),
  { type: "request_opened", at: 1_000, requestId: "r", callId: "c", ask: { kind: "approval" } },
  { type: "request_settled", at: day, requestId: "r", verdict: { decision: "approve", by: ["ana"] } },
  { type: "call_started", at: day, callId: "c" },
  { type: "call_succeeded", at: day + 500, callId: "c" },
  step(day + 1_500, []),
];

test("a day's wait is folded, and the rest keeps its proportions", () => {
  const spans = spansOf(log);
  expect(spans).toMatchObject([
    { kind: "model" },
    { kind: "person", outcome: "by ana" },
    { kind: "tool" },
    { kind: "model" },
  ]);
  const { positionOf, folds } = timeScaleOf(spans, 0, day + 1_500);
  const [model, person, tool] = spans.map(({ start, end }) => positionOf(end) - positionOf(start));
  expect(folds).toMatchObject([{ ms: day - 1_000 }]);
  expect([person < 0.2, model / tool]).toEqual([true, expect.closeTo(2)]);
});

test("a wait stays open until it is settled, withdrawn or cancelled", () => {
  const asked = log.slice(0, 3);
  expect(spansOf(asked)[1].end).toBeUndefined();
  for (const event of [{ type: "thread_cancelled" }, { type: "steps_checked", replay: { withdrawn: ["c"] } }])
    expect(spansOf([...asked, { ...event, at: 5_000 }])[1]).toMatchObject({
      end: 5_000,
      outcome: "withdrawn",
    });
});

test("a thread in which no time has passed has positions all the same", () => {
  expect(timeScaleOf([{ kind: "tool", start: 5, end: 5 }], 5, 5).positionOf(5)).toBe(0);
});
