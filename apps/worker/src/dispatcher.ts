import { hasEnded, isRefusal, type LetterState, type LetterTried } from "@holdpoint/core";
import type { LoadedAgent } from "@holdpoint/runtime";
import {
  type Claim,
  ClaimedLetter,
  ClaimedRequest,
  ClaimedThread,
  contactQueue,
  type EarlyClaim,
  type Leases,
  type Release,
  recordName,
  type Sweeper,
  setAside,
  threadQueue,
} from "@holdpoint/store";
import { Activation } from "./activation.ts";
import type { LetterDriver, LetterEffect } from "./contact/letter-driver.ts";
import type { RequestDriver } from "./contact/request-driver.ts";
import { ThreadDriver, type ThreadServices } from "./thread/thread-driver.ts";

interface Abortable {
  abort(which: (effect: { type: string }) => boolean): void;
}

interface DispatcherOptions {
  services: ThreadServices;
  leases: Leases;
  sweeper: Sweeper;
  requests: RequestDriver;
  letters: LetterDriver;
  concurrency: number;
}

/** Claims the record that a job names, and runs an activation on it until it is released. */
export class Dispatcher {
  private readonly options: DispatcherOptions;
  private readonly active = new Set<Abortable>();
  private readonly contacts = new Set<Promise<void>>();
  private readonly jobless = new Set<Promise<void>>();
  private readonly earlyClaim: EarlyClaim;

  constructor(options: DispatcherOptions) {
    const { services, leases, requests, concurrency } = options;
    this.options = options;
    this.earlyClaim = {
      firstEvents: (request) => requests.firstEvents(request),
      take: (write) => {
        if (services.lifecycle.isDraining || this.contacts.size >= concurrency) return undefined;
        const claimed = leases.claimWith(write);
        return () => void this.contact(write.name, claimed());
      },
    };
  }

  get busy(): number {
    return this.active.size;
  }

  thread(name: string, queue: string, agent: LoadedAgent, adopted?: Claim): Promise<void> {
    const { services } = this.options;
    const { store, lifecycle, isolation } = services;
    return this.withClaim(name, adopted ?? this.claim(name, queue), async (claim) => {
      const { claimed, log } = await ClaimedThread.from(store.records, claim, this.earlyClaim);
      const { id } = claimed.state;
      const activation = new Activation(
        claimed,
        new ThreadDriver(services, agent, claimed.state, log),
        lifecycle,
      );
      try {
        const first = claim.takenOver ? await isolation.takeOver(claimed.state) : [];
        if (adopted) first.unshift({ type: "worker_found", at: Date.now() });
        return await this.track(activation, activation.run(first));
      } finally {
        isolation.leave(id);
        if (hasEnded(claimed.state.phase)) this.options.leases.logs.delete(claim.lease.name);
      }
    });
  }

  /** Takes over a stalled thread, without a job. Returns false if another worker has it. */
  async adopt(id: string, agent: LoadedAgent): Promise<boolean> {
    while (this.jobless.size >= this.options.concurrency) await Promise.race(this.jobless);
    const [name, queue] = [`thread:${id}`, threadQueue(agent.manifest.name)];
    const claim = await this.claim(name, queue);
    if (!claim) return false;
    const done = this.thread(name, queue, agent, claim).finally(() => this.jobless.delete(done));
    this.jobless.add(done);
    return true;
  }

  /**
   * Works on a request or a letter. `claimed` is given if the commit that created it also claimed it, without a job.
   */
  async contact(name: string, claimed?: Claim): Promise<void> {
    const { services, requests, letters } = this.options;
    const { store, lifecycle } = services;
    const done = this.withClaim(name, claimed ?? this.claim(name, contactQueue), (claim) => {
      const activation = name.startsWith("letter:")
        ? new Activation<LetterState, LetterTried, LetterEffect>(
            ClaimedLetter.from(store.records, claim),
            letters,
            lifecycle,
          )
        : new Activation(ClaimedRequest.from(store.records, claim), requests, lifecycle);
      return this.track(activation, activation.run());
    });
    this.contacts.add(done);
    await done;
    this.contacts.delete(done);
  }

  /** Waits for the records that are being worked on without a job. */
  async settled(): Promise<void> {
    await Promise.all([...this.contacts, ...this.jobless]);
  }

  abort(which: (effect: { type: string }) => boolean): void {
    for (const activation of this.active) activation.abort(which);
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

  private claim(name: string, queue: string): Promise<Claim | undefined> {
    const { services, leases } = this.options;
    return services.lifecycle.retryUntilRedisIsBack(() => leases.claim(recordName.parse(name), queue));
  }

  /** Never throws. After any error the record is still marked as due or queued, so the sweeper gives it a new job. */
  private async withClaim(
    name: string,
    claiming: Claim | Promise<Claim | undefined>,
    run: (claim: Claim) => Promise<Release | undefined>,
  ): Promise<void> {
    const { services, leases, sweeper } = this.options;
    let claim: Claim | undefined;
    try {
      claim = await claiming;
      const release = claim && (await run(claim));
      if (release?.dueAt) sweeper.sweepBy(release.dueAt);
    } catch (error) {
      services.lifecycle.report(error, name);
      if (claim && isRefusal(error)) await setAside(services.store.records, claim.lease).catch(() => {});
    } finally {
      if (claim) leases.drop(claim.lease);
    }
  }
}
