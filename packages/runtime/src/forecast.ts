import {
  type Call,
  contributorsOf,
  type EventOf,
  messageOf,
  type Rule,
  reduce,
  sameJson,
  type ThreadEvent,
  type ThreadState,
  Transcript,
  WorkflowHistory,
} from "@holdpoint/core";
import type { Config } from "@holdpoint/sdk";
import { clock } from "@holdpoint/store/without-redis";
import { checkOutput } from "./agent/check-output.ts";
import { decideCall } from "./call/decide-call.ts";
import { withShortDeadline } from "./deadline.ts";
import type { EffectContext } from "./effect-context.ts";
import type { Host } from "./host.ts";
import { type LoadedAgent, loadAgents } from "./load-agents.ts";
import { Runner } from "./runner.ts";

// A forecast says what new code would do with a thread in flight. It runs a workflow's code, schemas, policies and
// rules. It runs no tool and no model, and stores nothing.

/** One way in which a thread would not go on as it is. */
export interface Finding {
  outcome: "ask_again" | "stop";
  /** The name of a workflow's step, or the tool of an agent's call. Absent if it is about the thread as a whole. */
  step?: string;
  reason: string;
}

interface Subject {
  agent: LoadedAgent;
  state: ThreadState;
  log: readonly ThreadEvent[];
}

const stricter = "Its rule is stricter now, so an approval of the open request may not be enough.";

/** Loads a config's agents on a host that reaches nothing. */
export function inspectAgents(config: Config): LoadedAgent[] {
  return loadAgents(config, hostFor([]));
}

/** Returns nothing if the thread would go on. `log` must be exactly the events that led to `state`. */
export async function forecastThread(
  agent: LoadedAgent,
  state: ThreadState,
  log: readonly ThreadEvent[],
): Promise<Finding[]> {
  const thread = { agent, state, log };
  const findings = await findingsOfCode(thread);
  if (findings.some(({ outcome }) => outcome === "stop")) return findings;
  for (const call of state.calls) {
    const step = call.name ?? call.tool;
    if (call.name !== undefined && findings.some((known) => known.step === step)) continue;
    const finding = await findingOfCall(thread, call);
    if (finding) findings.push({ step, ...finding });
  }
  return [...findings, ...(await findingsOfReview(thread))];
}

/** What the code would do at once, on the log as it is. */
async function findingsOfCode(thread: Subject): Promise<Finding[]> {
  const { steps } = historyOf(thread.log);
  const events = await eventsOf(thread);
  const stops = events.flatMap(stopIn);
  if (stops.length > 0) return stops;

  const reasons = new Map<string | undefined, string>();
  for (const event of events) {
    if (event.type !== "step_decided" && event.type !== "steps_checked") continue;
    // Code that returns on a result which it had not seen yet withdraws the losers of its races, as any version would.
    const isRaceOver = event.replay?.ended && thread.state.replay?.isDue;
    for (const { id, name } of isRaceOver ? [] : thread.state.calls)
      if (event.replay?.withdrawn?.includes(id))
        reasons.set(name, "The code no longer asks for this step, so it is withdrawn.");
    for (const { name = "" } of event.type === "step_decided" ? event.calls : []) {
      const status = steps.get(name)?.status;
      if (status === "open") reasons.set(name, "The code asks for this step in other words now.");
      if (status === "ended")
        reasons.set(name, "The answer that this step got does not cover what is asked now.");
    }
  }
  return [...reasons].map(([step, reason]) => ({ outcome: "ask_again", step, reason }));
}

function stopIn(event: ThreadEvent): Finding[] {
  if (event.type !== "thread_failed" && event.type !== "thread_stalled") return [];
  const reason = event.type === "thread_failed" ? event.error.message : event.reason;
  // These events name the step only in their text.
  return [{ outcome: "stop", step: /(?:step|sign-off|tool|run) "(.+?)"/s.exec(reason)?.[1], reason }];
}

/** What would become of an open call once people have agreed to it. */
async function findingOfCall(thread: Subject, call: Call): Promise<Finding | undefined> {
  const { request, phase } = call;
  if (!request)
    return phase === "proposed" || phase === "interrupted" ? findingOfCheck(thread, call) : undefined;
  if (request.kind === "question") {
    // An answer becomes the result without the tool, unless the tool's schema has to check it.
    const isLost = request.checksAnswer && !thread.agent.tools.has(call.tool);
    return isLost
      ? { outcome: "stop", reason: `There is no tool "${call.tool}" to check the answer.` }
      : undefined;
  }
  const decision = request.kind === "doubt" ? "retry" : "approve";
  for (const approved of waysToAgree(thread, request.id, request.rule, decision)) {
    const next = approved.state.calls.find(({ id }) => id === call.id);
    const finding = await (next ? findingOfCheck(approved, next) : findingOfSignOff(approved, call));
    if (finding) return finding;
  }
  return undefined;
}

async function findingOfSignOff(approved: Subject, { name }: Call): Promise<Finding | undefined> {
  const events = await eventsOf(approved);
  if (events.some((event) => event.type === "step_decided" && event.calls.some((call) => call.name === name)))
    return { outcome: "ask_again", reason: stricter };
  // What the code itself throws does not count, since the made-up approvers may be the cause.
  const [stop] = events.filter((event) => event.type !== "thread_failed" || !event.stack).flatMap(stopIn);
  return (
    stop && { outcome: "stop", step: stop.step ?? name, reason: `Once "${name}" is approved: ${stop.reason}` }
  );
}

/** Checks a call as a worker does before it starts one. */
async function findingOfCheck(thread: Subject, call: Call): Promise<Finding | undefined> {
  // A question that has not been asked yet has no consent to lose.
  if (thread.agent.tools.get(call.tool)?.kind === "request") return undefined;
  const ctx = contextOf(thread);
  try {
    const decided = await withShortDeadline(ctx.signal, () => decideCall(ctx, call));
    if (decided.decision === "deny")
      return { outcome: "stop", reason: `The call would be denied. ${decided.message}` };
    if (decided.decision !== "ask" || !call.approval) return undefined;
    const shown = decided.ask.call;
    if (sameJson(shown?.args, call.args) && sameJson(shown?.parsed, call.parsed))
      return { outcome: "ask_again", reason: stricter };
    return {
      outcome: "ask_again",
      reason: "The tool's schema changes the arguments that people were shown.",
    };
  } catch (error) {
    return { outcome: "stop", reason: `The call could not be checked: ${messageOf(error)}` };
  }
}

async function findingsOfReview(thread: Subject): Promise<Finding[]> {
  const { agent, state } = thread;
  const { review, draft } = state;
  if (!review || draft === undefined || agent.definition.kind !== "agent") return [];
  // The agent's own check of its output is left out, because that may well ask a model.
  const unchecked = {
    ...thread,
    agent: { ...agent, definition: { ...agent.definition, checkOutput: undefined } },
  };
  for (const approved of waysToAgree(unchecked, review.requestId, review.rule, "approve")) {
    const { events = [] } = await checkOutput(contextOf(approved), draft);
    const stops = events.flatMap(stopIn);
    if (stops.length > 0) return stops;
    if (!events.some(({ type }) => type === "thread_completed"))
      return [{ outcome: "ask_again", reason: "The review's rule or the output's schema has changed." }];
  }
  return [];
}

/**
 * The thread as it would be after the weakest consents that a request's rule accepts: just enough votes, with the
 * contributors among them where they may vote, and a timeout where that approves.
 */
function waysToAgree(
  thread: Subject,
  requestId: string,
  rule: Rule,
  decision: "approve" | "retry",
): Subject[] {
  const { from, barred = [], quorum = 1, onTimeout } = rule;
  const mayVote = (id: string): boolean =>
    !barred.includes(id) && (from?.some((name) => name === id || name.startsWith("group:")) ?? true);
  const others = Array.from({ length: quorum }, (_, index) => `approver ${index + 1}`);
  const voters = [...contributorsOf(thread.state).filter(mayVote), ...others].slice(0, quorum);
  return (onTimeout === "approve" ? [voters, []] : [voters]).map((by) => {
    const verdict = { decision, by };
    const event: EventOf<"request_settled"> = {
      type: "request_settled",
      at: clock.now(),
      requestId,
      verdict,
    };
    return { ...thread, state: reduce(thread.state, event), log: [...thread.log, event] };
  });
}

function eventsOf({ agent, state, log }: Subject): Promise<ThreadEvent[]> {
  const runner = new Runner({ host: hostFor(log), agent, log, onLate() {} });
  return runner.forecast(state, new AbortController().signal);
}

function contextOf({ agent, state, log }: Subject): EffectContext {
  const [transcript, history] = [new Transcript(log), historyOf(log)];
  const { signal } = new AbortController();
  return { host: hostFor(log), agent, state, transcript, history, stepText: "", signal };
}

function historyOf(log: readonly ThreadEvent[]): WorkflowHistory {
  const history = new WorkflowHistory();
  for (const event of log) history.add(event);
  return history;
}

function hostFor(log: readonly ThreadEvent[]): Host {
  const refuse = (): never => {
    throw new Error("A forecast runs no tool and no model.");
  };
  return {
    limiter: { take: refuse },
    coolDowns: { endOf: refuse, begin: refuse },
    publish: refuse,
    humans: refuse,
    files: { read: refuse, save: refuse },
    memory: () => new Proxy({} as ReturnType<Host["memory"]>, { get: () => refuse }),
    events: async () => [...log],
  };
}
