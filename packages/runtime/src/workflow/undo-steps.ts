import type { AskedSteps } from "./asked-steps.ts";
import { callRequest, type StepRequest } from "./steps.ts";

type Take = (name: string, request: StepRequest<unknown>) => Promise<unknown>;

/** The undo steps that a workflow's code has noted in one pass. */
export class UndoSteps {
  private readonly asked: AskedSteps;
  private readonly take: Take;
  private readonly stack: { name: string; request: StepRequest<unknown>; threadId: string }[] = [];
  private lastRollback: Promise<unknown> = Promise.resolve();
  private isRunning = false;

  constructor(asked: AskedSteps, take: Take) {
    this.asked = asked;
    this.take = take;
  }

  /** `threadId` is the thread that did what is to be undone. In a fork, that may be the original. */
  add(name: string, tool: string, args: unknown, threadId: string): void {
    // These are checked now, because a mistake that showed only during a cancel would show too late.
    this.asked.checked(name, () => {
      this.asked.requireName(name);
      this.asked.requireTool(tool);
      this.asked.reserved.add(name);
      this.stack.push({ name, request: { ...callRequest(name, tool, args), undo: true }, threadId });
    });
  }

  /** Whether a cancel of this thread would have anything to undo, or to wait for. */
  isPending(threadId: string): boolean {
    return this.isRunning || this.stack.some((step) => step.threadId === threadId);
  }

  /** Runs the steps one at a time, last first. With `onlyOf`, it leaves out what a fork has inherited. */
  rollBack(onlyOf?: string): Promise<void> {
    const rollback = this.lastRollback.then(async () => {
      const errors: unknown[] = [];
      this.isRunning = true;
      for (let step = this.stack.pop(); step; step = this.stack.pop()) {
        if (step.threadId === (onlyOf ?? step.threadId))
          await this.take(step.name, step.request).catch((error: unknown) => errors.push(error));
      }
      this.isRunning = false;
      if (errors.length > 0) throw errors[0];
    });
    this.lastRollback = rollback.catch(() => {});
    return rollback;
  }
}
