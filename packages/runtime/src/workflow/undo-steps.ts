import type { Json, WorkflowHistory } from "@holdpoint/core";
import { type AskedSteps, storable } from "./asked-steps.ts";
import { callRequest, type StepRequest } from "./steps.ts";

type Take = (name: string, request: StepRequest<unknown>) => Promise<unknown>;

interface Undo {
  name: string;
  tool: string;
  args: Json;
}

/** The undo steps of a workflow, in one pass. */
export class UndoSteps {
  /** Those that the code has noted in this pass, and that are not in the log yet. */
  readonly noted: Undo[] = [];
  private readonly history: WorkflowHistory;
  private readonly asked: AskedSteps;
  private readonly take: Take;
  /** Those that the code has noted, and has not rolled back. */
  private stack: Undo[] = [];
  private lastRollback: Promise<unknown> = Promise.resolve();

  constructor(history: WorkflowHistory, asked: AskedSteps, take: Take) {
    this.history = history;
    this.asked = asked;
    this.take = take;
  }

  /** `isInherited`: it follows a step that the original of this fork took, and so is not this thread's to undo. */
  add(name: string, tool: string, args: unknown, isInherited: boolean): void {
    // These are checked now, because a mistake that showed only during a cancel would show too late.
    this.asked.checked(name, () => {
      this.asked.requireName(name);
      this.asked.requireTool(tool);
      this.asked.reserved.add(name);
      const undo = this.history.undos.get(name) ?? { name, tool, args: storable(args) };
      if (!this.history.undos.has(name) && !isInherited) this.noted.push(undo);
      this.stack.push(undo);
    });
  }

  /** Whether a cancel would have anything to undo, or to wait for. */
  isPending(): boolean {
    return this.ofThisThread().some(({ name }) => this.history.steps.get(name)?.status !== "ended");
  }

  /** Runs the steps on the stack one at a time, last first. */
  rollBack(): Promise<void> {
    const rollback = this.lastRollback.then(async () => {
      const errors: unknown[] = [];
      for (let undo = this.stack.pop(); undo; undo = this.stack.pop()) {
        const request = { ...callRequest(undo.name, undo.tool, undo.args), undo: true };
        await this.take(undo.name, request).catch((error: unknown) => errors.push(error));
      }
      if (errors.length > 0) throw errors[0];
    });
    this.lastRollback = rollback.catch(() => {});
    return rollback;
  }

  /** For a cancel. After a deploy the code may not get as far as it did before, so the log says what is to be undone. */
  rollBackAll(): Promise<void> {
    this.stack = this.ofThisThread().filter(({ name }) => !this.asked.byName.has(name));
    return this.rollBack();
  }

  private ofThisThread(): Undo[] {
    return [...[...this.history.undos.values()].filter(({ isInherited }) => !isInherited), ...this.noted];
  }
}
