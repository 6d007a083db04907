import {
  cut,
  isResult,
  type Json,
  type ThreadEvent,
  type ThreadState,
  textOf,
  type Verdict,
} from "@holdpoint/core";
import type { Memory } from "@holdpoint/memory/contract";

const memoryTools = ["remember", "recall", "forget"];

function brief(value: Json | undefined): string {
  return cut(textOf(value ?? ""), 450);
}

function reasonOf({ option, comment }: Verdict): string {
  return option || comment ? ` Their reason: ${brief([option, comment].filter(Boolean).join(": "))}` : "";
}

/** Returns the memories to store for the events that the agent's memory has not yet processed. */
export function lessonsOf(
  log: readonly ThreadEvent[],
  state: ThreadState,
  kinds: readonly ("outcomes" | "feedback")[],
): Memory[] {
  const calls = new Map<string, { tool: string; args: Json }>();
  /** What each approval was about. */
  const subjects = new Map<string, { what: string; callId?: string }>();
  let [task, answer] = ["", ""];

  function outcomeOf(event: ThreadEvent): string | undefined {
    if (!isResult(event)) return undefined;
    const call = calls.get(event.callId);
    if (!call || memoryTools.includes(call.tool)) return undefined;
    const how =
      event.type === "call_succeeded" ? `returned ${brief(event.result)}` : `failed: ${brief(event.message)}`;
    return `${call.tool} ${brief(call.args)} ${how}`;
  }

  function feedbackOf(event: ThreadEvent): string | undefined {
    if (event.type === "feedback_given")
      return `a person rated the answer "${answer}" as ${event.rating}. ${brief(event.comment)}`;
    const subject = event.type === "request_settled" && subjects.get(event.requestId);
    if (!subject) return undefined;
    const { verdict } = event;
    if (verdict.decision === "reject") return `a person rejected ${subject.what}.${reasonOf(verdict)}`;
    return verdict.args === undefined
      ? undefined
      : `a person changed ${subject.what} to ${brief(verdict.args)}.${reasonOf(verdict)}`;
  }

  return log.flatMap((event, index): Memory[] => {
    if (event.type === "thread_started" || event.type === "message_received") task = brief(event.input);
    if (event.type === "step_decided") {
      for (const call of event.calls) calls.set(call.id, call);
      if (event.calls.length === 0) answer = brief(event.text);
    }
    if (
      event.type === "request_opened" &&
      event.ask.kind === "approval" &&
      (event.review || event.ask.call)
    ) {
      const { call } = event.ask;
      subjects.set(event.requestId, {
        what: call ? `${call.tool} ${brief(call.args)}` : `the answer "${answer}"`,
        callId: event.callId,
      });
    }
    if (event.type === "request_settled" && event.verdict.args !== undefined) {
      const { callId = "" } = subjects.get(event.requestId) ?? {};
      const call = calls.get(callId);
      if (call) calls.set(callId, { ...call, args: event.verdict.args });
    }
    if (index < (state.learning?.through ?? 0)) return [];
    const lesson =
      (kinds.includes("outcomes") && outcomeOf(event)) || (kinds.includes("feedback") && feedbackOf(event));
    if (!lesson) return [];
    // The id is derived from the event, so storing the memory again changes nothing.
    const id = `${state.id}.${state.createdAt.toString(36)}.${index + 1}`;
    return [
      { id, text: `For the task "${task}", ${lesson}`.trim(), createdAt: event.at, threadId: state.id },
    ];
  });
}
