import { HoldpointError, isJsonObject, replay, type ThreadEvent, type Verdict } from "@holdpoint/core";
import { callsOf, type Reply } from "@holdpoint/testing/sandbox";
import type { CaseFields } from "./cases.ts";
import { toolCalls } from "./grade.ts";

/**
 * Builds a case that replays the thread's messages, tool results and answers, and expects the same calls and output.
 */
export function caseFromThread(id: string, logs: Map<string, ThreadEvent[]>): CaseFields {
  const events = [...logs.values()].flat();
  const tools = executedIn(events);
  const log = logs.get(id) ?? [];
  const { output, metadata, requester, tenant } = replay(log);
  const [input, ...messages] = log.flatMap((event) => ("input" in event ? [event.input] : []));
  if (input === undefined || output === undefined)
    throw new HoldpointError(
      "conflict",
      `Thread ${id} has gone on meanwhile. Save it once it has completed.`,
    );
  const calls = toolCalls(callsOf(id, (threadId) => logs.get(threadId) ?? [])).map((call) => {
    return { ...call, args: isJsonObject(call.args) ? call.args : undefined };
  });
  const ran = calls.filter(({ tool, status }) => tools.has(tool) && ["succeeded", "failed"].includes(status));
  const results = ran.map(({ tool, args, result, error }) => {
    // Arguments are kept only where they must tell calls apart, since a model seldom words them the same way twice.
    const isAlone = ran.filter((other) => other.tool === tool).length === 1;
    return { tool, args: isAlone ? undefined : args, result, error };
  });
  return {
    id,
    input,
    messages: unlessEmpty(messages),
    metadata: Object.keys(metadata).length > 0 ? metadata : undefined,
    requester,
    tenant,
    expected: output,
    calls: calls.map(({ tool, args }) => ({ tool, args })),
    results: unlessEmpty(results),
    answers: unlessEmpty(answersIn(events)),
  };
}

/** Returns the tools whose own code ran. Children, sleeps, waits and questions are left out. */
function executedIn(events: ThreadEvent[]): Set<string> {
  const started = new Set(
    events.map(
      (event) =>
        event.type === "call_started" && !event.child && !event.wakeAt && !event.signal && event.callId,
    ),
  );
  const calls = events.flatMap((event) => (event.type === "step_decided" ? event.calls : []));
  return new Set(calls.filter(({ id }) => started.has(id)).map(({ tool }) => tool));
}

/** Doubts are left out: they come from crashes, which an eval does not have. */
function answersIn(events: ThreadEvent[]): Reply[] {
  const verdicts = new Map(
    events.flatMap((event) => (event.type === "request_settled" ? [[event.requestId, event.verdict]] : [])),
  );
  return events
    .filter((event) => event.type === "request_opened")
    .sort((a, b) => a.at - b.at)
    .flatMap(({ requestId, ask }) => {
      const verdict = verdicts.get(requestId);
      return verdict && ask.kind !== "doubt" ? repliesFor(verdict) : [];
    });
}

function repliesFor({ decision, by, args, comment, text, option }: Verdict): Reply[] {
  if (decision === "expire" || by.length === 0) return ["timeout"];
  if (decision === "answer") return [{ text, option }];
  const first: Reply = { decision, args: isJsonObject(args) ? args : undefined, comment, option };
  return [first, ...by.slice(1).map((): Reply => "approve")];
}

function unlessEmpty<Item>(list: Item[]): Item[] | undefined {
  return list.length > 0 ? list : undefined;
}
