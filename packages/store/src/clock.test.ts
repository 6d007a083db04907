import { expect, onTestFinished, test, vi } from "vitest";
import { clock } from "./clock.ts";

test("the clock moves only as far as Redis's reply proves it wrong", async () => {
  vi.useFakeTimers({ now: 100_000 });
  onTestFinished(() => vi.useRealTimers());
  const reply = (time, tookMs) =>
    clock.follow(async () => {
      vi.advanceTimersByTime(tookMs);
      return time;
    });
  await reply(100_001, 3_000);
  expect(clock.now()).toBe(103_000);
  await reply(108_001, 2);
  expect(clock.now()).toBe(108_001);
  await reply(103_003, 2);
  expect(clock.now()).toBe(103_005);
});
