import type {
  Failure,
  Manifest,
  RequestView,
  ThreadEvent,
  ThreadView,
  Verdict,
  Voter,
} from "@holdpoint/core";

// What one of the application's users is shown. Each function lists what goes in, so that a new field or a new type of
// event stays out until someone has decided that users may see it.

/** Stands for any other person, since an id or a name may be an address. */
const someone = "someone";

/** Who is looking at a thread's events, and how much of its agent's work is theirs to see. */
export interface Viewer {
  voter: Voter;
  /** False if a draft could still be refused by a check or a reviewer. */
  seesText: boolean;
  /** False for a workflow, whose steps are its code's own business. */
  seesCalls: boolean;
}

export function viewerOf(voter: Voter, manifest: Manifest | undefined): Viewer {
  const seesCalls = manifest?.kind === "agent";
  return { voter, seesCalls, seesText: seesCalls && !manifest.checksOutput };
}

/** An error's own message may quote a provider or a database. */
function failureForUser({ code }: Failure): Failure {
  const message =
    code === "tenant_budget" ? "The usage limit has been reached." : "This could not be finished.";
  return { code, message };
}

export function threadForUser(thread: ThreadView): ThreadView {
  const { id, tenant, agent, status, output, error, waitingFor, rollback, requester, files } = thread;
  const { steps, usage, metadata, priority, createdAt, updatedAt } = thread;
  return {
    ...{
      id,
      tenant,
      agent,
      status,
      output,
      error: error && failureForUser(error),
      waitingFor,
      rollback,
      requester,
      files,
    },
    ...{ steps, metadata, priority, createdAt, updatedAt },
    // A user is not told of children, or of whom the thread waits for.
    summary: thread.summary && { task: thread.summary.task, children: 0, requests: [] },
    usage: { inputTokens: usage.inputTokens, outputTokens: usage.outputTokens },
  };
}

/** For a request that names the user. */
export function requestForUser(request: RequestView, humanId: string): RequestView {
  const { id, tenant, threadId, callId, agent, kind, status, subject, message, call, files, editable } =
    request;
  const { options, schema, revision, quorum, delivery, createdAt, expiresAt, onTimeout, settledAt } = request;
  return {
    ...{ id, tenant, threadId, callId, agent, kind, status, subject, message, call, files, editable },
    ...{ options, schema, revision, quorum, delivery, createdAt, expiresAt, onTimeout, settledAt },
    originalArgs: request.originalArgs,
    from: [humanId],
    votes: request.votes.map((vote) => (vote.by === humanId ? vote : { by: someone, at: vote.at, via: "" })),
    verdict: request.verdict && verdictForUser(request.verdict, humanId),
    deliveries: [],
  };
}

/** What other people wrote was meant for the agent. */
function verdictForUser(verdict: Verdict, humanId: string): Verdict {
  if (verdict.by.every((id) => id === humanId)) return verdict;
  return { decision: verdict.decision, by: verdict.by.map((id) => (id === humanId ? id : someone)) };
}

/** Returns undefined for an event that the viewer is not shown. */
export function eventForUser(event: ThreadEvent, viewer: Viewer): ThreadEvent | undefined {
  const { voter } = viewer;
  const { at } = event;
  switch (event.type) {
    case "thread_started": {
      const { type, threadId, tenant, agent, input, files, metadata, priority, requester } = event;
      return { type, at, threadId, tenant, agent, input, files, metadata, priority, requester };
    }
    case "message_received":
      return { type: event.type, at, input: event.input, files: event.files };
    case "thread_paused":
    case "thread_resumed":
    case "thread_cancelled":
      return { type: event.type, at };
    case "thread_completed":
      return { type: event.type, at, output: event.output };
    case "thread_failed":
      return { type: event.type, at, error: failureForUser(event.error) };
    case "request_opened": {
      const { type, requestId, callId } = event;
      const { kind, subject, message, call, schema, rule } = event.ask;
      const isNamed = rule.from?.some((name) => name === voter.id || voter.aliases?.includes(name));
      if (!isNamed)
        return { type, at, requestId, callId, ask: { kind, message: "", rule: { from: [someone] } } };
      const own = { from: [voter.id], editable: rule.editable, options: rule.options };
      return { type, at, requestId, callId, ask: { kind, subject, message, call, schema, rule: own } };
    }
    case "request_settled":
      return {
        type: event.type,
        at,
        requestId: event.requestId,
        verdict: verdictForUser(event.verdict, voter.id),
      };
    default:
      return viewer.seesCalls ? workForUser(event, viewer) : undefined;
  }
}

function workForUser(event: ThreadEvent, { voter, seesText }: Viewer): ThreadEvent | undefined {
  const { at } = event;
  switch (event.type) {
    case "step_decided": {
      const { type, step, messagesSeen, durationMs } = event;
      // These steps are a workflow's, and an agent has taken over its name since.
      if (event.replay) return undefined;
      const calls = event.calls.map(({ id, tool, args }) => ({ id, tool, args }));
      return { type, at, step, model: "", messagesSeen, text: seesText ? event.text : "", calls, durationMs };
    }
    case "step_interrupted":
      return seesText ? { type: event.type, at, step: event.step, text: event.text } : undefined;
    case "call_started":
      return {
        type: event.type,
        at,
        callId: event.callId,
        attempt: event.attempt,
        repeatable: event.repeatable,
      };
    case "call_succeeded": {
      const { type, callId, attempt, result, files } = event;
      return { type, at, callId, attempt, result, files };
    }
    case "call_failed": {
      const { type, callId, attempt, cause } = event;
      // A child's failure quotes its error.
      const message = cause?.name === "HoldpointError" ? "This could not be finished." : event.message;
      return { type, at, callId, attempt, message };
    }
    case "call_denied":
      return {
        type: event.type,
        at,
        callId: event.callId,
        reason: event.reason,
        message: "The call was not allowed.",
      };
    case "call_reconciled": {
      const { type, callId, attempt, verdict } = event;
      return { type, at, callId, attempt, verdict: verdictForUser(verdict, voter.id) };
    }
    default:
      return undefined;
  }
}
