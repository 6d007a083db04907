import { setMaxListeners } from "node:events";
import { setImmediate as nextTick, setTimeout as sleep } from "node:timers/promises";
import { dueTimeOf, fold } from "@holdpoint/core";
import { type ClaimedRecord, clock, type Release } from "@holdpoint/store";
import type { Driver, Outcome, PendingEffect } from "./driver.ts";
import type { Lifecycle } from "./lifecycle.ts";

/** After this time, a record goes to the back of its queue as soon as none of its effects is in flight. */
const timeSliceMs = 5_000;
const deferredMs = 2;
/** The wait for a family that a cancel holds doubles up to a limit, so that many owners do not slow the cancel down. */
const firstHeldMs = 100;
const longestHeldMs = 1_000;
const afterErrorMs = 1_000;
const longestTimerMs = 3_600_000;

/**
 * One worker's work on one record, from the claim to the release. It folds new events, commits them, starts the effects
 * that the new state calls for, and repeats until there is nothing to do but wait.
 */
export class Activation<State, Event, Effect extends PendingEffect> {
  private readonly claimed: ClaimedRecord<State, Event>;
  private readonly driver: Driver<State, Event, Effect>;
  private readonly lifecycle: Lifecycle;
  private readonly inFlight = new Map<string, { effect: Effect; abort: AbortController }>();
  private readonly controllers: { started?: AbortController; other?: AbortController } = {};
  /** Effects that were told to wait, and until when. */
  private readonly postponed = new Map<string, number>();
  /** Events that effects have yielded, not yet committed. */
  private outcomes: Event[] = [];
  private readonly beganAt = performance.now();
  private confirmedAt: number;
  private heldMs = firstHeldMs;
  private isStale = false;
  private lost = false;
  private wake: () => void = () => {};

  constructor(
    claimed: ClaimedRecord<State, Event>,
    driver: Driver<State, Event, Effect>,
    lifecycle: Lifecycle,
  ) {
    this.claimed = claimed;
    this.driver = driver;
    this.lifecycle = lifecycle;
    this.confirmedAt = claimed.lease.askedAt;
    claimed.lease.onChange = () => {
      this.isStale = true;
      this.wake();
    };
  }

  /** `first` is committed before any effect starts. Returns the release, unless the record was lost. */
  async run(first: Event[] = []): Promise<Release | undefined> {
    this.outcomes = first;
    while (this.outcomes.length > 0 && !this.lost) await this.commit();
    while (!this.lost) {
      const release = await this.advance();
      if (release) return release;
    }
    await this.handOver();
    return undefined;
  }

  /**
   * Aborts the effects in flight that `which` picks. Effects share an AbortController, so `which` can only distinguish
   * `started` effects from the rest.
   */
  abort(which: (effect: Effect) => boolean): void {
    for (const { effect, abort } of this.inFlight.values()) if (which(effect)) abort.abort();
  }

  private async advance(): Promise<Release | undefined> {
    if (this.isStale) return void (await this.refresh());
    const folded = fold(this.driver.reduce, this.claimed.state, this.outcomes);
    this.outcomes = folded.applied;
    const waiting = this.driver
      .effectsOf(folded.state)
      .filter(({ id }) => !this.inFlight.has(id))
      .map((effect) => ({
        effect,
        notBefore: Math.max(effect.notBefore ?? 0, this.postponed.get(effect.id) ?? 0),
      }));
    const windingDown =
      this.lifecycle.isDraining || (this.inFlight.size === 0 && this.elapsed(this.beganAt) > timeSliceMs);
    const wanted = waiting.filter(({ effect }) => !windingDown || this.driver.kindOf(effect) === "started");
    const due = wanted.filter(({ notBefore }) => notBefore <= clock.now()).map(({ effect }) => effect);

    // If the process was frozen since it last heard from Redis, it may have lost its lease without knowing.
    const mayHaveLostLease = this.elapsed(this.confirmedAt) > this.lifecycle.leaseMs / 2;
    const checks = due.filter(
      (effect) =>
        this.driver.kindOf(effect) === "check" ||
        (!mayHaveLostLease && this.driver.startsBeforeCommit?.(effect, this.claimed.state, this.outcomes)),
    );
    if (checks.length > 0) {
      for (const effect of checks) this.start(effect, folded.state);
      // Most checks finish within a tick, so their outcomes share a commit with the events that called for them.
      await nextTick();
    } else if (due.length === 0 && this.inFlight.size === 0) {
      const release = { dueAt: dueTimeOf(waiting), goesFirst: this.lifecycle.isDraining || undefined };
      return (await this.commit(release, folded)) ? release : undefined;
    } else if (this.outcomes.length > 0) {
      await this.commit(undefined, folded);
    } else if (due.length === 0) {
      await this.sleepUntil(dueTimeOf(wanted));
    } else if (mayHaveLostLease) {
      await this.refresh();
    } else {
      for (const effect of due) this.start(effect, this.claimed.state);
    }
    return undefined;
  }

  private start(effect: Effect, state: State): void {
    const abort = this.controllerFor(effect);
    this.inFlight.set(effect.id, { effect, abort });
    const finish = ({ events = [], waitUntil }: Outcome<Event>): void => {
      this.inFlight.delete(effect.id);
      this.outcomes.push(
        ...(abort.signal.aborted ? events.filter((event) => this.driver.outlivesAbort?.(event)) : events),
      );
      if (waitUntil !== undefined) this.postponed.set(effect.id, waitUntil);
      this.wake();
    };
    this.driver.run(effect, state, abort.signal).then(finish, (error: unknown) => {
      this.lifecycle.report(error, this.claimed.lease.name);
      finish({ waitUntil: clock.now() + afterErrorMs });
    });
  }

  /** Creating an AbortSignal is slow, so effects that are always aborted together share one. */
  private controllerFor(effect: Effect): AbortController {
    const group = this.driver.kindOf(effect) === "started" ? "started" : "other";
    const known = this.controllers[group];
    if (known && !known.signal.aborted) return known;
    const created = new AbortController();
    setMaxListeners(0, created.signal);
    this.controllers[group] = created;
    return created;
  }

  private async commit(
    release?: Release,
    { state, applied } = fold(this.driver.reduce, this.claimed.state, this.outcomes),
  ): Promise<boolean> {
    const events = [...applied];
    const taken = this.outcomes.length;
    const { outcome, sentAt } = await this.claimed.serialised(state, async () => {
      const send = await this.lifecycle.retryUntilRedisIsBack(() =>
        this.claimed.prepare(state, events, release),
      );
      const sentAt = performance.now();
      return { sentAt, outcome: await this.lifecycle.retryUntilRedisIsBack(send) };
    });
    if (outcome === "committed") {
      this.confirmedAt = sentAt;
      this.heldMs = firstHeldMs;
      this.outcomes = this.outcomes.slice(taken);
      this.driver.onStored?.(events);
    } else if (outcome === "lost") this.lost = true;
    else if (outcome === "deferred") await sleep(deferredMs);
    else if (outcome === "held") await this.waitForFamily();
    else await this.refresh();
    return outcome === "committed";
  }

  /** The wait ends early if the cancel reaches this record. */
  private async waitForFamily(): Promise<void> {
    if (!this.isStale) await this.sleepUntil(clock.now() + this.heldMs);
    this.heldMs = Math.min(2 * this.heldMs, longestHeldMs);
    if (this.isStale) await this.refresh();
  }

  private async refresh(): Promise<void> {
    this.isStale = false;
    const sentAt = performance.now();
    const events = await this.lifecycle.retryUntilRedisIsBack(() => this.claimed.refresh());
    if (events === "lost") {
      this.lost = true;
      return;
    }
    this.confirmedAt = sentAt;
    this.driver.onStored?.(events);
    if (!events.some((event) => this.driver.abortsEffects?.(event))) return;
    this.abort(() => true);
    this.outcomes = this.outcomes.filter((event) => this.driver.outlivesAbort?.(event));
  }

  /** The record has a new owner. `started` effects are left to finish, since their results may settle a doubt. */
  private async handOver(): Promise<void> {
    this.abort((effect) => this.driver.kindOf(effect) !== "started");
    for (;;) {
      const events = this.outcomes.splice(0);
      if (events.length > 0) await this.driver.deliverLate?.(events);
      else if (this.inFlight.size > 0) await this.sleepUntil(undefined);
      else return;
    }
  }

  private sleepUntil(until: number | undefined): Promise<void> {
    return new Promise((resolve) => {
      const timer =
        until === undefined ? undefined : setTimeout(resolve, Math.min(until - clock.now(), longestTimerMs));
      this.wake = () => {
        clearTimeout(timer);
        resolve();
      };
    });
  }

  private elapsed(since: number): number {
    return performance.now() - since;
  }
}
