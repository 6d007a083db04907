import { hasEnded, isRefusal, type LetterState, type LetterTried } from "@holdpoint/core";
import type { LoadedAgent } from "@holdpoint/runtime";
import {
  ArchiveUnavailable,
  type Claim,
  ClaimedLetter,
  ClaimedRequest,
  ClaimedThread,
  clock,
  contactQueue,
  type EarlyClaim,
  type Leases,
  postpone,
  type Release,
  SerialQueues,
  type Store,
  type Sweeper,
  setAside,
  threadQueue,
} from "@holdpoint/store";
import { Activation } from "./activation.ts";
import type { LetterDriver, LetterEffect } from "./contact/letter-driver.ts";
import type { RequestDriver } from "./contact/request-driver.ts";
import { Slots } from "./slots.ts";
import { ThreadDriver, type ThreadServices } from "./thread/thread-driver.ts";

const archiveRetryMs = 3_000;

interface Abortable {
  abort(which: (effect: { type: string }) => boolean): void;
}

interface DispatcherOptions {
  services: ThreadServices;
  leases: Leases;
  sweeper: Sweeper;
  requests: RequestDriver;
  letters: LetterDriver;
  agents: LoadedAgent[];
  concurrency: number;
}

/** One of the queues that a worker serves. `run` works on a record that has been claimed from it. */
interface ServedQueue {
  slots: Slots;
  run(claim: Claim): Promise<Release | undefined>;
}

/** Claims queued records when a job wakes the worker, and runs an activation on each until it is released. */
export class Dispatcher {
  private readonly options: DispatcherOptions;
  private readonly active = new Set<Abortable>();
  private readonly queues = new Map<string, ServedQueue>();
  private readonly claiming = new SerialQueues();
  private readonly earlyClaim: EarlyClaim;

  constructor(options: DispatcherOptions) {
    const { leases, requests, agents, concurrency } = options;
    this.options = options;
    const contacts: ServedQueue = { slots: new Slots(concurrency), run: (claim) => this.runContact(claim) };
    this.queues.set(contactQueue, contacts);
    for (const agent of agents) {
      const run = (claim: Claim): Promise<Release | undefined> => this.runThread(claim, agent);
      this.queues.set(threadQueue(agent.manifest.name), { slots: new Slots(concurrency), run });
    }
    this.earlyClaim = {
      firstEvents: (request) => requests.firstEvents(request),
      take: (write) => {
        if (contacts.slots.free === 0) return undefined;
        const claimed = leases.claimWith(write);
        return () => this.start(contacts, claimed());
      },
    };
  }

  get busy(): number {
    return this.active.size;
  }

  /**
   * Handles a job: claims as many of the partition's records as there is room for, and passes the rest on with another
   * job. It returns only when there is room again, so that a worker which is full leaves the next job to others.
   */
  async wake(queue: string, partition: string): Promise<void> {
    await this.claimQueued(queue, partition);
    await this.served(queue).slots.untilFree();
  }

  /** Does the same without a job, for work that this process has queued itself. */
  readonly claimNow = (queue: string, partition: string): boolean => {
    if (!this.queues.get(queue)?.slots.free) return false;
    this.claimQueued(queue, partition).catch((error) => this.options.services.lifecycle.report(error, queue));
    return true;
  };

  /** Takes over a stalled thread, without a job. Returns false if another worker has it. */
  async adopt({ keys }: Store, id: string, agent: LoadedAgent): Promise<boolean> {
    const { services, leases } = this.options;
    const queue = threadQueue(agent.manifest.name);
    const { slots } = this.served(queue);
    await slots.untilFree();
    if (slots.free === 0) return false;
    const claim = await services.lifecycle.retryUntilRedisIsBack(() =>
      leases.claim(keys, `thread:${id}`, queue),
    );
    if (claim) this.start({ slots, run: () => this.runThread(claim, agent, true) }, claim);
    return claim !== undefined;
  }

  /** Claims nothing more. */
  close(): void {
    for (const { slots } of this.queues.values()) slots.close();
  }

  /** Waits until every record has been released. */
  async settled(): Promise<void> {
    for (const queue of this.queues.keys()) await this.claiming.run(queue, async () => {});
    // Contacts come last, because a thread's last commit may still claim a request.
    for (const { slots } of [...this.queues.values()].reverse()) await slots.untilEmpty();
  }

  abort(which: (effect: { type: string }) => boolean): void {
    for (const activation of this.active) activation.abort(which);
  }

  /** A queue's claims are made one after another, so that no free slot is counted twice. */
  private claimQueued(queue: string, partition: string): Promise<void> {
    const { services, leases } = this.options;
    const served = this.served(queue);
    return this.claiming.run(queue, async () => {
      const { claims, hasMore } = await services.lifecycle.retryUntilRedisIsBack(async () => {
        const room = served.slots.free;
        return room > 0 ? leases.claimQueued(queue, partition, room) : { claims: [], hasMore: true };
      });
      for (const claim of claims) this.start(served, claim);
      if (hasMore) services.store.queues.wake(queue, partition);
    });
  }

  private served(queue: string): ServedQueue {
    const served = this.queues.get(queue);
    if (!served) throw new Error(`This worker does not serve the queue ${queue}.`);
    return served;
  }

  private async runThread(claim: Claim, agent: LoadedAgent, isAdopted = false): Promise<Release | undefined> {
    const { services, leases } = this.options;
    const { lifecycle, isolation } = services;
    const store = services.store.forTenant(claim.lease.tenant);
    const read = (): ReturnType<typeof ClaimedThread.from> =>
      ClaimedThread.from(store.records, claim, this.earlyClaim);
    // The archive is not waited for, since threads that need it would fill the slots of those that do not.
    const { claimed, log } = await lifecycle.retryUntilRedisIsBack(read, { waitsForArchive: false });
    const driver = new ThreadDriver(services, agent, claimed.state, log);
    const activation = new Activation(claimed, driver, lifecycle);
    try {
      const first = claim.takenOver ? await isolation.takeOver(claimed.state) : [];
      if (isAdopted) first.unshift({ type: "worker_found", at: clock.now() });
      return await this.track(activation, activation.run(first));
    } finally {
      driver.close();
      isolation.leave(claimed.state);
      if (hasEnded(claimed.state.phase)) leases.logs.delete(store.keys.log(claim.lease.name));
    }
  }

  private async runContact(claim: Claim): Promise<Release | undefined> {
    const { services, requests, letters } = this.options;
    const { lifecycle } = services;
    const store = services.store.forTenant(claim.lease.tenant);
    const activation = claim.lease.name.startsWith("letter:")
      ? new Activation<LetterState, LetterTried, LetterEffect>(
          ClaimedLetter.from(store.records, claim),
          letters,
          lifecycle,
        )
      : new Activation(ClaimedRequest.from(store.records, claim), requests, lifecycle);
    return this.track(activation, activation.run());
  }

  private async track(
    activation: Abortable,
    run: Promise<Release | undefined>,
  ): Promise<Release | undefined> {
    this.active.add(activation);
    try {
      return await run;
    } finally {
      this.active.delete(activation);
      activation.abort(() => true);
    }
  }

  /** After any error the record is set aside or its lease runs out, so it is queued again later. */
  private start({ slots, run }: ServedQueue, claim: Claim): void {
    const { services, leases, sweeper } = this.options;
    const work = async (): Promise<void> => {
      try {
        const release = await run(claim);
        if (release?.dueAt) sweeper.sweepWithin(release.dueAt - clock.now());
      } catch (error) {
        const { records, keys } = services.store.forTenant(claim.lease.tenant);
        services.lifecycle.report(error, keys.qualified(claim.lease.name));
        if (error instanceof ArchiveUnavailable)
          await postpone(records, claim.lease, archiveRetryMs).catch(() => {});
        else if (isRefusal(error)) await setAside(records, claim.lease).catch(() => {});
      } finally {
        leases.drop(claim.lease);
      }
    };
    slots.fill(work());
  }
}
