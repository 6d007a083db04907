import { setTimeout as sleep } from "node:timers/promises";
import type { Fleet } from "./fleet.ts";
import { cpuMs, until } from "./program.ts";

/** What Redis, the server and the workers use together while nobody asks anything of them, in percent of one core. */
export async function idleCpuPercent({ redis, server, workers }: Fleet, forMs: number): Promise<number> {
  await until(
    "Redis's rewrite",
    async () => (await redis.info("persistence")).aof_rewrite_in_progress === "0",
  );
  const spentMs = (): number => [redis, server, ...workers].reduce((sum, { pid }) => sum + cpuMs(pid), 0);
  const [spentBefore, start] = [spentMs(), performance.now()];
  await sleep(forMs);
  return ((spentMs() - spentBefore) / (performance.now() - start)) * 100;
}
