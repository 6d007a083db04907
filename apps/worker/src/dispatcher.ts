import { isRefusal, type LetterState, type LetterTried } from "@holdpoint/core";
import type { LoadedAgent } from "@holdpoint/sdk/effects";
import {
  type Claim,
  contactQueue,
  HeldLetter,
  HeldRequest,
  HeldThread,
  type Leases,
  type Release,
  recordName,
  type Sequel,
  type Sweeper,
  setAside,
} from "@holdpoint/store";
import { Activation } from "./activation.ts";
import type { ContactDriver } from "./contact/contact-driver.ts";
import type { LetterDriver, Post } from "./contact/letter-driver.ts";
import { type Services, ThreadDriver } from "./thread/thread-driver.ts";

interface Abortable {
  abort(which: (effect: { type: string }) => boolean): void;
}

interface DispatcherOptions {
  services: Services;
  leases: Leases;
  sweeper: Sweeper;
  requests: ContactDriver;
  letters: LetterDriver;
  concurrency: number;
}

/** Takes a record from its claim to its release. */
export class Dispatcher {
  private readonly options: DispatcherOptions;
  private readonly active = new Set<Abortable>();
  private readonly contacts = new Set<Promise<void>>();
  private readonly sequel: Sequel;

  constructor(options: DispatcherOptions) {
    const { services, leases, requests, concurrency } = options;
    this.options = options;
    this.sequel = {
      opening: (request) => requests.opening(request),
      take: (write) => {
        if (services.shift.ending || this.contacts.size >= concurrency) return undefined;
        const claimed = leases.claimWith(write);
        return () => void this.contact(write.name, claimed());
      },
    };
  }

  get busy(): number {
    return this.active.size;
  }

  thread(name: string, queue: string, agent: LoadedAgent): Promise<void> {
    const { services } = this.options;
    const { store, shift, suspects } = services;
    return this.withClaim(name, this.claim(name, queue), async (claim) => {
      const { held, log } = await HeldThread.from(store.records, claim, this.sequel);
      const { id } = held.state;
      const activation = new Activation(held, new ThreadDriver(services, agent, held.state, log), shift);
      try {
        const first = claim.takenOver ? await suspects.takeOver(held.state) : [];
        return await this.track(activation, activation.run(first));
      } finally {
        suspects.leave(id);
      }
    });
  }

  /** For a request or a letter. One that comes with its claim has no job. */
  async contact(name: string, claimed?: Claim): Promise<void> {
    const { services, requests, letters } = this.options;
    const { store, shift } = services;
    const done = this.withClaim(name, claimed ?? this.claim(name, contactQueue), (claim) => {
      const activation = name.startsWith("letter:")
        ? new Activation<LetterState, LetterTried, Post>(
            HeldLetter.from(store.records, claim),
            letters,
            shift,
          )
        : new Activation(HeldRequest.from(store.records, claim), requests, shift);
      return this.track(activation, activation.run());
    });
    this.contacts.add(done);
    await done;
    this.contacts.delete(done);
  }

  /** Waits for the requests and letters in hand, those without a job too. */
  async settled(): Promise<void> {
    await Promise.all(this.contacts);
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
    return services.shift.persist(() => leases.claim(recordName.parse(name), queue));
  }

  /** Never throws. Whatever goes wrong, the record is still marked, and the sweeper gives it a new job. */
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
      services.shift.report(error, name);
      if (claim && isRefusal(error)) await setAside(services.store.records, claim.lease).catch(() => {});
    } finally {
      if (claim) leases.drop(claim.lease);
    }
  }
}
