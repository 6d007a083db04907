import { setTimeout as sleep } from "node:timers/promises";

/** Keeps so many pieces of work in flight while `more` says so. Returns how long each took, in ms. */
export async function inFlight(
  lanes: number,
  more: (started: number) => boolean,
  work: () => Promise<unknown>,
): Promise<number[]> {
  const times: number[] = [];
  let started = 0;
  async function lane(): Promise<void> {
    while (more(started)) {
      started++;
      times.push(await timed(work));
    }
  }
  await Promise.all(Array.from({ length: lanes }, lane));
  return times;
}

/**
 * Starts work at even intervals, however much is in flight. Returns how long each piece took, in ms. That is counted
 * from when it should have started, so that a driver which falls behind cannot hide a delay.
 */
export async function atRate(
  perSecond: number,
  seconds: number,
  work: () => Promise<unknown>,
): Promise<number[]> {
  const start = performance.now();
  const times: Promise<number>[] = [];
  while (times.length < perSecond * seconds) {
    const dueAt = start + (times.length * 1000) / perSecond;
    while (performance.now() < dueAt) await sleep(dueAt - performance.now());
    times.push(work().then(() => performance.now() - dueAt));
  }
  return Promise.all(times);
}

/** True until both the time has passed and that many have started. */
export function atLeast(seconds: number, count: number): (started: number) => boolean {
  const deadline = performance.now() + seconds * 1000;
  return (started) => started < count || performance.now() < deadline;
}

export async function timed(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}
