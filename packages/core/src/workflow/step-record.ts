import type { Verdict } from "../request/terms.ts";
import { wording } from "../thread/wording.ts";
import type { Json } from "../values.ts";

/**
 * Why a step has no value. `denied` is a refusal by the tool's schema or a policy, and `rejected` one by a person.
 * `lost` means that the call took effect, but its result could not be stored.
 */
export type StepErrorKind = "failed" | "rejected" | "expired" | "denied" | "cancelled" | "lost";

/** How a workflow's step ended. Without a `value` it failed, and `kind` and `text` say why. */
export interface StepResult {
  value?: Json;
  verdict?: Verdict;
  kind?: StepErrorKind;
  text?: string;
  cause?: { name: string; message: string; code?: string | number };
}

/** What the log says about one step of a workflow. For a step that was asked for repeatedly, only the latest counts. */
export interface StepRecord {
  name: string;
  callId: string;
  tool: string;
  /** The arguments as the workflow's code gave them. */
  args: Json;
  undo?: boolean;
  /** When the step was asked for, and when the code that asked for it was first deployed. */
  at: number;
  code: number;
  /** The thread in which the step was asked for. In a fork, that may be the original thread. */
  threadId: string;
  /** The thread's contributors at the time when the step was asked for. */
  contributors: readonly string[];
  /** The arguments after edits and defaults, and who approved them. */
  final: { args: Json; approval?: { by: string[]; edited: boolean } };
  /**
   * A `dropped` step was closed without a result, so the code may ask for it again. A step to `retry` has failed, and
   * its thread has been resumed since.
   */
  status: "open" | "ended" | "dropped" | "retry";
  /** The log has an earlier step of the same name. */
  isAskedAgain?: boolean;
  /** Its result no longer held, so it was asked again. The new result takes this one's position in the history. */
  isReplaced?: boolean;
  started?: boolean;
  /** Set for a sleep or a wait for a signal that has started. */
  timer?: { startedAt: number; wakeAt?: number };
  /** A person has been asked about it, and has not agreed. */
  lacksConsent?: boolean;
  /** A person has edited its arguments, or those of an earlier step of the same name. */
  wasEdited?: boolean;
  result?: StepResult;
  /** The result was seen by format 1, which gave the code every result as soon as it asked. */
  isImmediate?: boolean;
  /** Code that does not know this step may go on with the thread. */
  isWaived?: boolean;
  /** Whether a call that cannot be repeated has started since this step ended. */
  isActedOn?: boolean;
  /** Set if a sign-off is asked again after the workflow has acted on it. It says whether that one was approved. */
  actedOnApproval?: boolean;
}

const kinds = { reject: "rejected", expire: "expired" } as const;

/** The result of a step that this verdict ends. */
export function resultOfVerdict(verdict: Verdict, started: boolean): StepResult {
  const { decision, result = verdict.text ?? null } = verdict;
  if (decision === "answer" || decision === "done") return { value: result, verdict };
  const kind = decision === "reject" || decision === "expire" ? kinds[decision] : "failed";
  return { kind, text: wording.verdict(verdict, started), verdict };
}

export function isApproved({ result }: StepRecord): boolean {
  return result?.verdict?.decision === "approve";
}

/** Whether a sign-off got the opposite answer to the one that the workflow has already acted on. */
export function contradictsItsPast(step: StepRecord): boolean {
  return step.result !== undefined && (step.actedOnApproval ?? isApproved(step)) !== isApproved(step);
}
