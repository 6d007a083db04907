import { setTimeout as sleep } from "node:timers/promises";
import { pick } from "./dice.ts";
import type { Service } from "./service.ts";
import type { World } from "./world.ts";

/** The shortest there is, so that freezes and outages outlast it. */
export const leaseMs = 1_000;
const allKinds = [
  "kill a paying worker",
  "kill a worker",
  "freeze a worker",
  "kill a server",
  "kill Redis",
  "kill Postgres",
] as const;
const aimMs = 10_000;

/** Does one thing wrong at a time to each process, and resolves once that process is back. */
export class Faults {
  private readonly world: World;
  private readonly troubled = new Set<Service | "redis" | "postgres">();

  constructor(world: World) {
    this.world = world;
  }

  /** The kinds are dealt in shuffled rounds, so that a small run meets them all. */
  async inject(nth: number): Promise<void> {
    const { cluster, dice } = this.world;
    const kinds = allKinds.filter((kind) => cluster.hasArchive || kind !== "kill Postgres");
    const deal = Math.floor(nth / kinds.length);
    const kind = kinds.toSorted((a, b) => dice("order", deal, a) - dice("order", deal, b))[
      nth % kinds.length
    ];
    const roll = dice("length", nth);
    const oneOf = (services: Service[]): Service =>
      pick(
        services.filter((service) => !this.troubled.has(service)),
        dice("target", nth),
      );
    const restart = async (service: Service): Promise<void> => {
      await service.kill();
      await service.start();
    };

    if (kind === "kill a paying worker") return this.trouble(kind, await this.nextPayer(), restart);
    await sleep(dice("delay", nth) * 1_000);
    if (kind === "kill a worker") return this.trouble(kind, oneOf(cluster.workers), restart);
    if (kind === "kill a server") return this.trouble(kind, oneOf(cluster.servers), restart);
    if (kind === "kill Postgres")
      return this.trouble(kind, "postgres", () => cluster.killPostgres(roll * 3 * leaseMs));
    if (kind === "kill Redis")
      return this.trouble(kind, "redis", () => cluster.killRedis(roll * 2 * leaseMs));
    return this.trouble(kind, oneOf(cluster.workers), async ({ child }) => {
      child?.kill("SIGSTOP");
      await sleep((0.5 + roll * 3.5) * leaseMs);
      child?.kill("SIGCONT");
    });
  }

  private async trouble<Target extends Service | "redis" | "postgres">(
    kind: string,
    target: Target | undefined,
    harm: (target: Target) => Promise<void>,
  ): Promise<void> {
    if (!target || this.troubled.has(target)) return;
    this.troubled.add(target);
    this.world.count(kind);
    await harm(target);
    this.troubled.delete(target);
  }

  /** The worst moment for a crash: the money has gone, and the result is not yet stored. */
  private async nextPayer(): Promise<Service | undefined> {
    const { cluster, entries } = this.world;
    const seen = entries().length;
    for (const since = Date.now(); Date.now() - since < aimMs; await sleep(10)) {
      const last = entries()
        .slice(seen)
        .findLast((entry) => entry.type === "paid");
      const payer = last && cluster.workers.find(({ child }) => child?.pid === last.pid);
      if (payer && !this.troubled.has(payer)) return payer;
    }
    return undefined;
  }
}
