import { z } from "zod";
import { auditOutcomes } from "./api/choices.ts";
import { cut } from "./limits.ts";
import { type RequestEvent, reduceRequest } from "./request/reduce.ts";
import type { RequestState } from "./request/state.ts";
import type { ThreadEvent } from "./thread/events.ts";
import { reduce } from "./thread/reduce.ts";
import type { Call, ThreadState } from "./thread/state.ts";
import { json } from "./values.ts";

export const auditOutcome = z.enum(auditOutcomes);
export type AuditOutcome = z.infer<typeof auditOutcome>;

/** One entry in the audit trail: something that was decided about a call or a request. */
export const auditEntry = z.object({
  at: z.number(),
  outcome: auditOutcome,
  agent: z.string().optional(),
  threadId: z.string().optional(),
  callId: z.string().optional(),
  requestId: z.string().optional(),
  tool: z.string().optional(),
  args: json.optional(),
  /** Who decided, and through which channel. Both are absent if the runtime itself decided. */
  by: z.string().optional(),
  via: z.string().optional(),
  detail: z.string().optional(),
});
export type AuditEntry = z.infer<typeof auditEntry>;

const outcomes = { call_started: "ran", call_denied: "blocked", call_limited: "rate_limited" } as const;

function isAudited(event: ThreadEvent): event is Extract<ThreadEvent, { type: keyof typeof outcomes }> {
  return event.type in outcomes;
}

export function auditOfThread(before: ThreadState, events: readonly ThreadEvent[]): AuditEntry[] {
  if (!events.some(isAudited)) return [];
  let state = before;
  return events.flatMap((event): AuditEntry[] => {
    const { calls, agent, id: threadId } = state;
    state = reduce(state, event);
    if (!isAudited(event)) return [];
    const { at, callId } = event;
    const call = [...state.calls, ...calls].find(({ id }) => id === callId);
    const { args, parsed = args } = (call?.childId ? childArguments(calls, event) : call) ?? {};
    const detail =
      event.type !== "call_started"
        ? event.message
        : event.attempt > 1
          ? `Attempt ${event.attempt}`
          : undefined;
    return [
      {
        at,
        outcome: outcomes[event.type],
        agent,
        threadId,
        callId,
        tool: call?.tool,
        args: parsed,
        detail,
      },
    ];
  });
}

/** A snapshot does not keep the arguments of a call once a child has taken it over. */
function childArguments(before: Call[], event: ThreadEvent): Pick<Call, "args" | "parsed"> | undefined {
  if (event.type !== "call_started") return undefined;
  const call = before.find(({ id }) => id === event.callId);
  return !call || call.approval ? call : { args: event.args ?? call.args, parsed: event.parsed };
}

export function auditOfOpening(request: RequestState): AuditEntry {
  return { ...about(request, request.createdAt), outcome: "asked", detail: request.kind };
}

export function auditOfRequest(before: RequestState, events: readonly RequestEvent[]): AuditEntry[] {
  let request = before;
  return events.flatMap((event): AuditEntry[] => {
    const { revision } = request;
    request = reduceRequest(request, event);
    const entry = about(request, event.at);

    switch (event.type) {
      case "answer_received": {
        const { decision, option, comment, text } = event.answer;
        const said = [request.kind === "doubt" && decision, option, text, comment].filter(Boolean).join(": ");
        const who = { ...entry, by: event.voter.id, via: event.via, detail: said || undefined };
        const outcome = decision === "approve" ? "approved" : decision === "reject" ? "rejected" : "answered";
        return [
          ...(request.revision > revision ? [{ ...who, outcome: "edited" as const }] : []),
          { ...who, outcome },
        ];
      }
      case "answer_refused": {
        // A request can have a thousand refusals, so long arguments are cut. Its `asked` entry has them in full.
        const text = JSON.stringify(entry.args ?? null);
        const args = text.length > 1_000 ? cut(text, 1_000) : entry.args;
        return [{ ...entry, args, outcome: "refused", by: event.by, via: event.via, detail: event.reason }];
      }
      case "request_expired":
        return [
          { ...entry, outcome: request.status === "approved" ? "approved" : "expired", via: "timeout" },
        ];
      case "request_withdrawn":
        return [{ ...entry, outcome: "withdrawn" }];
      default:
        return [];
    }
  });
}

function about({ id, agent, threadId, callId, call }: RequestState, at: number): Omit<AuditEntry, "outcome"> {
  return { at, agent, threadId, callId, requestId: id, tool: call?.tool, args: call?.args };
}
