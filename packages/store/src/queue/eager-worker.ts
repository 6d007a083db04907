import { setTimeout as sleep } from "node:timers/promises";
import { type Job, Worker } from "bullmq";
import { randomId } from "../format/ids.ts";

const retryMs = 500;
const limitedMs = 20;

/**
 * A BullMQ worker that starts each job as soon as it is fetched. BullMQ's own loop first fills every free slot, one
 * round trip after another, so that under load jobs run in bursts, and Redis and the worker are idle in alternation.
 *
 * It must be created with `autorun: false`. It uses protected members, so BullMQ is pinned to one minor version.
 */
export class EagerWorker extends Worker<unknown> {
  private readonly lanes = new Set<Promise<void>>();
  private isDrained = false;
  private hasFetched = false;
  private onFreeSlot = (): void => {};

  override async run(): Promise<void> {
    this.on("drained", () => {
      this.isDrained = true;
    });
    this.lockManager.start();
    // `close` waits for this.
    this.mainLoopRunning = this.pull();
    await Promise.all([this.startStalledCheckTimer(), this.mainLoopRunning]);
  }

  protected override moveToActive(token: string, name?: string): Promise<Job<unknown>> {
    this.hasFetched = true;
    return super.moveToActive(token, name);
  }

  private async pull(): Promise<void> {
    while (!this.closing) {
      if (this.lanes.size >= this.concurrency) {
        await new Promise<void>((resolve) => (this.onFreeSlot = resolve));
        continue;
      }
      this.hasFetched = false;
      const job = await this.getNextJob(randomId()).catch((error: unknown) => this.backOff(error));
      // Under a queue's rate limit `getNextJob` returns immediately, and this loop would starve the event loop.
      if (!job && !this.hasFetched) await sleep(limitedMs);
      if (!job) continue;
      this.isDrained = false;
      const lane = this.work(job).then(() => {
        this.lanes.delete(lane);
        this.onFreeSlot();
      });
      this.lanes.add(lane);
    }
    await Promise.all(this.lanes);
  }

  /** While jobs are waiting, the script that ends one also fetches the next. */
  private async work(first: Job<unknown>): Promise<void> {
    const { token = "" } = first;
    for (let job: Job<unknown> | undefined = first; job; ) {
      const next = this.processJob(job, token, () => !this.isDrained);
      job = (await next.catch((error: unknown) => this.backOff(error))) ?? undefined;
    }
  }

  private async backOff(error: unknown): Promise<undefined> {
    if (this.closing) return;
    this.emit("error", error instanceof Error ? error : new Error(String(error)));
    await sleep(retryMs);
  }
}
