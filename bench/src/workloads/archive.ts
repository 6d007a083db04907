import { join } from "node:path";
import type { Client } from "holdpoint";
import { sql } from "../../../test/support/postgres.ts";
import { engineOn } from "../engines/holdpoint.ts";
import type { Outcome, Trial } from "../plan.ts";
import { type Fleet, startFleet } from "../services/fleet.ts";
import { startPostgres } from "../services/postgres.ts";
import { until } from "../services/program.ts";
import { median } from "../statistics.ts";
import type { Orders } from "../work/orders.ts";
import { atLeast, inFlight } from "./load.ts";

const options = { workers: 1, concurrency: 100 };

function allMoved({ redis }: Fleet): Promise<void> {
  return until(
    "the archive",
    async () => (await redis.isIdle()) && (await redis.unmoved()) === 0,
    600_000,
    250,
  );
}

/** The rate of refund threads without an archive and with one. Two warm fleets take turns, so that both meet the same machine. */
export async function archiving(trial: Trial, orders: Orders): Promise<Outcome> {
  const [lanes, warmUpSeconds, seconds, turns] = trial.smoke ? [5, 0, 0, 1] : [100, 12, 8, 2];
  const postgres = await startPostgres(trial.dir);
  const [plain, archived] = await Promise.all([
    startFleet({ dir: join(trial.dir, "plain") }, options),
    startFleet({ ...trial, dir: join(trial.dir, "archived") }, { ...options, archiveUrl: postgres.url }),
  ]);
  const rates = new Map<Fleet, number[]>([
    [plain, []],
    [archived, []],
  ]);
  let mostUnmoved = 0;
  for (const length of [warmUpSeconds, ...Array<number>(turns).fill(seconds)]) {
    for (const [fleet, own] of rates) {
      const engine = engineOn(fleet);
      // Threads move a second after they end, so the first two seconds do not count.
      const from = performance.now() + Math.min(length, 2) * 1000;
      const to = from + length * 1000;
      let count = 0;
      await inFlight(lanes, atLeast((to - performance.now()) / 1000, lanes), async () => {
        await orders.refund(engine);
        if (performance.now() >= from && performance.now() < to) count++;
      });
      own.push(count / (length || 1));
      mostUnmoved = Math.max(mostUnmoved, await fleet.redis.unmoved());
      await allMoved(fleet);
    }
  }
  await Promise.all([plain.stop(), archived.stop()]);
  await postgres.stop();
  const [plainPerSecond = 0, archivedPerSecond = 0] = [...rates.values()].map((own) => median(own.slice(1)));
  const figures = {
    plainPerSecond,
    archivedPerSecond,
    behindSeconds: mostUnmoved / (archivedPerSecond || 1),
  };
  return { version: `${plain.version} and ${postgres.version}`, figures };
}

/** What stays in Redis, and how reads fare as the archive grows. */
export async function archive(trial: Trial, orders: Orders): Promise<Outcome> {
  const [few, many, copies, samples, waiting, pages] = trial.smoke
    ? [60, 120, 1, 3, 2, 5]
    : [10_000, 200_000, 4, 300, 40, 1_000];
  const postgres = await startPostgres(trial.dir);
  const fleet = await startFleet(trial, { ...options, archiveUrl: postgres.url });
  const { client, redis } = fleet;
  let started = 0;
  async function endThreads(total: number): Promise<void> {
    await inFlight(100, atLeast(0, total - started), async () => {
      const [id, task] = [`t${started++}-0`, orders.open(0, false)];
      orders.ended(task, await (await client.start("support", JSON.stringify(task), { id })).result());
    });
    await allMoved(fleet);
  }

  await endThreads(few);
  await probe(client, few, 0, 3 * samples);
  const amongFew = await probe(client, few, 0, samples);
  const usedBefore = await redis.usedMemory();
  await endThreads(many);
  await until(
    "Redis's rewrite",
    async () => (await redis.info("persistence")).aof_rewrite_in_progress === "0",
  );
  const endedBytes = Math.max(0, (await redis.usedMemory()) - usedBefore) / (many - few);
  await multiply(postgres.url, copies);
  const amongMany = await probe(client, many, copies, samples);

  const before = await redis.keyBytes();
  await inFlight(20, atLeast(0, waiting), async () =>
    (await client.start("support", JSON.stringify(orders.open(pages, true)))).wait(),
  );
  await allMoved(fleet);
  const waitingBytes = ((await redis.keyBytes()) - before) / waiting;
  await fleet.stop();
  await postgres.stop();
  const prefixed = (prefix: string, times: object): [string, number][] =>
    Object.entries(times).map(([name, ms]) => [prefix + name, ms]);
  const times = Object.fromEntries([...prefixed("few", amongFew), ...prefixed("many", amongMany)]);
  return {
    version: `${fleet.version} and ${postgres.version}`,
    figures: { endedBytes, waitingBytes, ...times },
  };
}

/** Copies every archived thread under other ids, which takes a small part of the time that running them would. */
async function multiply(url: string, copies: number): Promise<void> {
  const id = (column: string): string => `regexp_replace(${column}, '(t\\d+)-0', '\\1-' || copy)`;
  const each = `generate_series(1, ${copies}) copy`;
  await sql(
    url,
    `insert into holdpoint.records select ${id("key")}, ${id("family")}, tenant, ${id("entry")}, created_at, updated_at,
       indexes, fields, ${id("state")}, task, words from holdpoint.records, ${each};
     insert into holdpoint.logs select ${id("key")}, first, count, ${id("lines")} from holdpoint.logs, ${each};
     insert into holdpoint.listings select list, ${id("member")} from holdpoint.listings, ${each}`,
  );
  await sql(url, "vacuum analyze");
  await sql(url, "checkpoint");
}

/** Median times, in ms. Each sample is about another thread, chosen at random. */
async function probe(
  client: Client,
  threads: number,
  copies: number,
  samples: number,
): Promise<Record<string, number>> {
  const any = (count: number): number => Math.floor(Math.random() * count);
  const anyThread = (): string => `t${any(threads)}-${any(copies + 1)}`;
  const timeOf = async (read: () => Promise<boolean>): Promise<number> =>
    median(
      await inFlight(1, atLeast(0, samples), async () => {
        if (!(await read())) throw new Error("A read from the archive came back wrong.");
      }),
    );
  return {
    ThreadMs: await timeOf(async () => (await client.thread(anyThread()).get()).status === "completed"),
    ListMs: await timeOf(async () => (await client.threads({ limit: 50 })).data.length === 50),
    SearchMs: await timeOf(
      async () =>
        (await client.threads({ search: `order-${any(threads - 1) + 1}`, limit: 50 })).data.length > 0,
    ),
  };
}
