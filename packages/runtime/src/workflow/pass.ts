import { setImmediate as nextTick } from "node:timers/promises";
import { type AskRule, isCancelled, type Json, type StepRecord } from "@holdpoint/core";
import type { Steps } from "@holdpoint/sdk";
import { isOlderThanThread } from "../code-age.ts";
import type { EffectContext } from "../effect-context.ts";
import { type AskedStep, AskedSteps } from "./asked-steps.ts";
import { type StepRequest, stepsOf } from "./steps.ts";
import { UndoSteps } from "./undo-steps.ts";

export type CodeEnding = { how: "returned"; value: unknown } | { how: "threw"; error: unknown };

const defaultPatienceMs = 1_000;

/**
 * One run of a workflow's code from the top. It is given the thread's results and messages in the order of the log,
 * each once it has gone as far as it can on the one before. A step without a result never settles.
 */
export class Pass {
  readonly asked: AskedSteps;
  readonly undos: UndoSteps;
  /** The steps whose results the code has been given, in that order. */
  readonly delivered: StepRecord[] = [];
  /** For each of those, how many steps the code had asked for before. */
  readonly askedBefore: number[] = [];
  readonly messagesFromStart: number;
  ending: CodeEnding | undefined;
  /** The step that is being asked again, if the rest of the history has to wait for it. */
  stoppedAt: AskedStep | undefined;
  private readonly ctx: EffectContext;
  private readonly messages: Json[];
  /** For each logged step that the code waits for, the function that settles its promise. */
  private readonly waiting = new Map<StepRecord, (value: unknown) => void>();
  /**
   * The positions of results that the code had not asked for when they were next. It may still do so, as it does when a
   * deploy has put a step before them.
   */
  private readonly skipped: number[] = [];
  private position = 0;
  private unsettled = 0;
  private isOver = false;
  private isPatient = true;
  private onProgress: () => void = () => {};

  constructor(ctx: EffectContext, messagesFromStart: number) {
    this.ctx = ctx;
    this.asked = new AskedSteps(ctx);
    this.undos = new UndoSteps(ctx.history, this.asked, (name, request) => this.take(name, request));
    this.messagesFromStart = messagesFromStart;
    this.messages = structuredClone(ctx.history.messages.slice(0, messagesFromStart));
  }

  /** Resolves once the code has ended, or waits for something that is not in the log. */
  async run(askRule: AskRule | Error, code: (steps: Steps, messages: Json[]) => unknown): Promise<void> {
    const { state } = this.ctx;
    const steps: Steps = {
      ...stepsOf(this.ctx, askRule, (name, request) => this.take(name, request)),
      undo: (name, tool, args) =>
        this.undos.add(name, tool.name, args, (this.delivered.at(-1)?.threadId ?? state.id) !== state.id),
      rollBack: () => this.undos.rollBack(),
    };
    await this.deliverUntil(code.bind(undefined, steps, this.messages), (ending) => {
      this.ending = ending;
    });
    if (!isCancelled(state)) return;
    // What the code would have done next no longer matters, unless it shows that this code is too old for the thread.
    if (!isOlderThanThread(this.ctx.agent, state)) this.asked.error = undefined;
    await this.deliverUntil(
      () => this.undos.rollBackAll(),
      () => {},
    );
  }

  private async deliverUntil(code: () => unknown, onEnd: (ending: CodeEnding) => void): Promise<void> {
    let hasEnded = false;
    const end = (ending: CodeEnding): void => {
      onEnd(ending);
      hasEnded = true;
      this.onProgress();
    };
    this.isOver = false;
    new Promise((resolve) => resolve(code())).then(
      (value) => end({ how: "returned", value }),
      (error: unknown) => end({ how: "threw", error }),
    );
    for (;;) {
      await microtasksDone();
      if (hasEnded) break;
      // The code waits for something that is not a step, such as an import.
      if (this.unsettled === 0) await this.progress();
      else if (!(await this.deliverNext()) && !hasEnded) break;
    }
    this.isOver = true;
  }

  /** Returns false if there is nothing left to give the code, and it has asked for nothing more. */
  private async deliverNext(): Promise<boolean> {
    const { history, state } = this.ctx;
    const position = this.nextPosition();
    const entry = history.entries[position];
    if (!entry) return this.asksForMore();
    if (!entry.step) {
      if (entry.index >= this.messagesFromStart) this.messages.push(structuredClone(entry.message));
      return true;
    }

    const record = entry.step.isReplaced ? history.steps.get(entry.step.name) : entry.step;
    if (!record || (record.status !== "ended" && record === entry.step)) return true;
    const step = this.asked.byName.get(record.name);
    if (!step) {
      while (!this.asked.byName.has(record.name) && !this.ending && this.waitsFor(record))
        await this.patiently();
      this.skipped.push(position);
      return true;
    }
    // Later results wait for a step that is asked again, or the other branches could take another path than before.
    if (!step.refused && (!step.isLogged || record.status !== "ended")) {
      if (!isCancelled(state)) this.stoppedAt = step;
      return !this.stoppedAt;
    }
    // There is no point in letting the code react to the very cancel that is being handled.
    if (isCancelled(state) && record.result?.kind === "cancelled" && position >= history.seen) return true;
    await this.deliver(record);
    return true;
  }

  private nextPosition(): number {
    const { entries } = this.ctx.history;
    const index = this.skipped.findIndex((position) =>
      this.asked.byName.has(entries[position]?.step?.name ?? ""),
    );
    const [late] = index === -1 ? [] : this.skipped.splice(index, 1);
    return late ?? (this.position < entries.length ? this.position++ : entries.length);
  }

  private async asksForMore(): Promise<boolean> {
    const count = this.asked.byName.size;
    const missing = this.asked.unasked().find(({ status }) => status === "open");
    await (missing && this.waitsFor(missing) ? this.patiently() : nextTick());
    return this.asked.byName.size > count;
  }

  private async deliver(record: StepRecord): Promise<void> {
    const step = this.asked.byName.get(record.name);
    const settle = this.waiting.get(record);
    const { result } = record;
    if (!step || !settle || !result) return;
    this.waiting.delete(record);
    const refused = step.request.violationIn && (await step.request.violationIn(result));
    if (refused) return this.asked.refuse(step, refused);
    const value = new Promise((resolve) => resolve(step.request.read(result, record)));
    // An asynchronous schema must not let the next result overtake this one.
    if (step.request.violationIn) await value.catch(() => {});
    this.delivered.push(record);
    this.askedBefore.push(this.asked.byName.size);
    this.unsettled--;
    settle(value);
    this.onProgress();
  }

  private take<Value>(name: string, request: StepRequest<Value>): Promise<Value> {
    const step = this.isOver ? undefined : this.asked.add(name, request);
    const record = step?.isLogged ? step.record : undefined;
    this.unsettled++;
    this.onProgress();
    if (record?.status !== "ended") return new Unsettled(step) as Promise<Value>;
    const promise = new Promise<unknown>((resolve) => this.waiting.set(record, resolve));
    // The code may stop at a later step before it awaits this one, which must not cause an unhandled rejection.
    promise.catch(() => {});
    if (record.isImmediate)
      this.deliver(record).catch((error: unknown) => this.asked.checked(name, () => raise(error)));
    return promise as Promise<Value>;
  }

  /** Whether this code asked for the step before, and so may only be slow to get there. */
  private waitsFor({ code, undo, isWaived }: StepRecord): boolean {
    const isSameCode = code === this.ctx.agent.deployed.since && !isWaived;
    const isTrial = this.messagesFromStart > this.ctx.history.messagesFromStart;
    return (
      this.isPatient && isSameCode && !undo && !isTrial && !this.asked.hasAskedAgain && !this.asked.error
    );
  }

  private async patiently(): Promise<void> {
    const { stepPatienceMs = defaultPatienceMs } = this.ctx.host;
    const giveUp = (): void => {
      this.isPatient = false;
      this.onProgress();
    };
    if (stepPatienceMs === 0) return giveUp();
    const timer = setTimeout(giveUp, stepPatienceMs);
    await this.progress();
    clearTimeout(timer);
  }

  private progress(): Promise<void> {
    return new Promise((resolve) => {
      this.onProgress = resolve;
    });
  }
}

/** The promise of a step without a result. It notes whether the code waits for it, or only lets it run. */
class Unsettled extends Promise<unknown> {
  static override readonly [Symbol.species] = Promise;
  private readonly step: AskedStep | undefined;

  constructor(step: AskedStep | undefined) {
    super(() => {});
    this.step = step;
  }

  // biome-ignore lint/suspicious/noThenProperty: this is a promise.
  override then<A, B>(onValue?: ((value: unknown) => A | PromiseLike<A>) | null): Promise<A | B> {
    if (this.step && onValue) this.step.isAwaited = true;
    return new Unsettled(this.step) as Promise<A | B>;
  }
}

/** Node runs a callback that a microtask gives to `process.nextTick` once no more microtasks are left. */
function microtasksDone(): Promise<void> {
  return new Promise((resolve) => queueMicrotask(() => process.nextTick(resolve)));
}

function raise(error: unknown): never {
  throw error;
}
