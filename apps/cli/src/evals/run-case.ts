import {
  type Json,
  messageOf,
  type ThreadEvent,
  type ThreadStatus,
  type Usage,
  viewOfThread,
} from "@holdpoint/core";
import type { Config } from "@holdpoint/sdk";
import { callsOf, Sandbox } from "@holdpoint/testing/sandbox";
import type { Case } from "./cases.ts";
import { type Ending, labelsOf, mismatchesOf } from "./grade.ts";
import { type ToolChoices, ToolGuard } from "./tool-guard.ts";

export interface Setup extends ToolChoices {
  config: Config;
  timeoutMs: number;
}

export interface CaseResult {
  key: string;
  id?: string;
  line: number;
  input: Json;
  passed: boolean;
  mismatches: string[];
  label?: string;
  got?: string;
  status: ThreadStatus;
  output?: Json;
  /** The tools that the agent called but that were not allowed to run. */
  blocked: string[];
  usage: Usage;
  durationMs: number;
  /** The path of the thread's transcript, which is saved only if the case did not pass. */
  thread?: string;
}

/** Runs and grades one case. `logs` holds the thread's log, followed by those of its children. */
export async function runCase(
  item: Case,
  setup: Setup,
): Promise<{ result: CaseResult; logs: ThreadEvent[][] }> {
  const { key, id, line, input, metadata, requester, tenant, messages = [] } = item;
  const guard = new ToolGuard(item, setup);
  const answers = [...(item.answers ?? [])];
  const stop = new AbortController();
  const sandbox = new Sandbox(setup.agent, {
    swaps: { execute: (tool) => guard.executeFor(tool) },
    answers({ callId }) {
      guard.gated.add(callId);
      return answers.shift();
    },
    config: setup.config,
    backsOff: true,
    signal: stop.signal,
  });
  const beganAt = performance.now();
  const timeoutError = new Error(`it had not ended after ${setup.timeoutMs / 1000} s (see --timeout)`);
  const timer = setTimeout(() => stop.abort(timeoutError), setup.timeoutMs);
  let failure: string | undefined;
  try {
    await sandbox.start({ input, metadata, requester, tenant });
    for (const message of messages) await sandbox.message(message);
  } catch (error) {
    failure = messageOf(error);
  }
  clearTimeout(timer);
  const durationMs = Math.round(performance.now() - beganAt);

  const { records } = sandbox;
  const logs = [...records.threads.values()].map(({ log }) => log);
  const ending: Ending =
    failure === undefined
      ? {
          ...viewOfThread(records.thread(sandbox.id).state, false),
          signals: [...records.threads.values()].flatMap(
            ({ state }) => viewOfThread(state, false).signals ?? [],
          ),
          calls: callsOf(sandbox.id, (threadId) => records.thread(threadId).log),
        }
      : { status: "failed", calls: [] };
  const mismatches = failure === undefined ? mismatchesOf(item, ending) : [failure];
  // Usage is summed over the steps, because a parent's total does not yet include a child that is still waiting.
  const usage = sumOf(
    logs.flat().flatMap((event) => ("step" in event && "usage" in event && event.usage) || []),
  );
  const result: CaseResult = {
    key,
    id,
    line,
    input,
    passed: mismatches.length === 0,
    mismatches,
    ...labelsOf(item, ending),
    status: ending.status,
    output: ending.output,
    blocked: [...guard.blocked],
    usage,
    durationMs,
  };
  return { result, logs };
}

export function sumOf(usages: readonly Usage[]): Usage {
  const total = (key: keyof Usage): number => usages.reduce((sum, usage) => sum + (usage[key] ?? 0), 0);
  return {
    inputTokens: total("inputTokens"),
    outputTokens: total("outputTokens"),
    costUsd: total("costUsd") || undefined,
  };
}
