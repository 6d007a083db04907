import { audienceOf, expiryOf, type RequestState } from "../request/state.ts";
import { statusOf } from "../thread/effects.ts";
import { awaitedChildren, awaitedRequests, type ThreadState } from "../thread/state.ts";
import type { RequestView, ThreadView } from "./shapes.ts";

export function isoTime(at: number): string {
  return new Date(at).toISOString();
}

export function viewOfThread(state: ThreadState, hasOwner: boolean): ThreadView {
  const status = statusOf(state, hasOwner);
  const signals = state.calls.flatMap(({ signal }) => signal?.name ?? []);
  return {
    id: state.id,
    tenant: state.tenant,
    agent: state.agent,
    status,
    output: state.output,
    error: state.error,
    pause: state.pause,
    waitingFor: status === "waiting" ? waitsOf(state) : undefined,
    signals: signals.length > 0 ? signals : undefined,
    rollback: state.rollback,
    warnings: state.stalled === undefined ? undefined : [state.stalled],
    parentId: state.parent?.threadId,
    forkedFrom: state.forkedFrom,
    requester: state.requester,
    files: state.files,
    steps: state.steps,
    usage: state.usage,
    metadata: state.metadata,
    priority: state.priority,
    createdAt: isoTime(state.createdAt),
    updatedAt: isoTime(state.updatedAt),
  };
}

function waitsOf(state: ThreadState): ThreadView["waitingFor"] {
  const waits = {
    person: awaitedRequests(state).length > 0,
    child: awaitedChildren(state).length > 0,
    time: state.calls.some(({ wakeAt, signal }) => wakeAt !== undefined && !signal),
    signal: state.calls.some(({ signal }) => signal),
    place: state.place?.stage === "waiting",
    worker: state.stalled !== undefined,
  };
  return (["person", "child", "time", "signal", "place", "worker"] as const).filter((what) => waits[what]);
}

/** Leaves out addresses: whoever reads a request need not know how its recipients are reached. */
export function viewOfRequest(request: RequestState): RequestView {
  const { rule, settledAt } = request;
  const expiry = expiryOf(request);
  const deliveries = request.deliveries.map(({ humanId, routes, status, reached, error }) => {
    return { humanId, channel: routes[0]?.channel, status: reached ? "sent" : status, error };
  });
  const best = (["sent", "pending"] as const).find((wanted) =>
    deliveries.some(({ status }) => status === wanted),
  );
  return {
    id: request.id,
    tenant: request.tenant,
    threadId: request.threadId,
    callId: request.callId,
    agent: request.agent,
    runId: request.runId,
    kind: request.kind,
    status: request.status,
    subject: request.subject,
    message: request.message,
    call: request.call,
    originalArgs: request.originalArgs,
    files: request.files,
    editable: rule.editable,
    options: rule.options,
    schema: request.schema,
    revision: request.revision,
    from: audienceOf(request),
    quorum: rule.quorum ?? 1,
    votes: request.votes.map((vote) => ({ ...vote, at: isoTime(vote.at) })),
    verdict: request.verdict,
    delivery: best ?? (request.stage > 0 ? "failed" : "pending"),
    deliveries,
    createdAt: isoTime(request.createdAt),
    expiresAt: expiry === undefined ? undefined : isoTime(expiry),
    onTimeout: request.revision === 0 ? rule.onTimeout : undefined,
    settledAt: settledAt === undefined ? undefined : isoTime(settledAt),
  };
}
