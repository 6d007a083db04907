import { engineOn, runWith } from "../engines/holdpoint.ts";
import type { Outcome, Trial } from "../plan.ts";
import { startFleet } from "../services/fleet.ts";
import { idleCpuPercent } from "../services/idle.ts";
import { until } from "../services/program.ts";
import { median } from "../statistics.ts";
import type { Orders } from "../work/orders.ts";
import { atLeast, inFlight, timed } from "./load.ts";

/** Measures what idle tenants cost, and how one tenant fares beside another's backlog. */
export async function tenants(trial: Trial, orders: Orders): Promise<Outcome> {
  const [count, samples, idleMs, backlog] = trial.smoke ? [20, 3, 500, 20] : [10_000, 300, 15_000, 2_000];
  const fleet = await startFleet(trial, { workers: 1, concurrency: 10 });
  const { client, redis } = fleet;
  const engine = { ...engineOn(fleet), run: runWith(client.forTenant("active")) };
  const refund = (): Promise<void> => orders.refund(engine);
  const timeOfOne = async (): Promise<number> => {
    await inFlight(5, atLeast(0, 5 * samples), refund);
    return median(await inFlight(1, atLeast(0, samples), refund));
  };
  const start = (tenant: string, pages: number): Promise<unknown> =>
    client.forTenant(tenant).start("support", JSON.stringify(orders.open(pages, true)));
  const settle = (): Promise<void> => until("every thread to wait", () => redis.isIdle(), 120_000, 250);

  const aloneMs = await timeOfOne();
  const oneCpuPercent = await idleCpuPercent(fleet, idleMs);
  const before = await redis.usedMemory();
  let next = 0;
  await inFlight(50, atLeast(0, count), () => start(`tenant-${next++}`, 1));
  await settle();
  const manyCpuPercent = await idleCpuPercent(fleet, idleMs);
  const bytesEach = ((await redis.usedMemory()) - before) / count;
  const amongMs = await timeOfOne();

  // These threads take twenty steps each, so they arrive much faster than the worker gets through them.
  await inFlight(100, atLeast(0, backlog), () => start("busy", 20));
  const [besideMs, backlogMs] = await Promise.all([timed(refund), timed(settle)]);
  await fleet.stop();
  return {
    version: fleet.version,
    figures: { bytesEach, oneCpuPercent, manyCpuPercent, aloneMs, amongMs, besideMs, backlogMs },
  };
}
