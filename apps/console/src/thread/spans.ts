import type { ProposedCall, ThreadEvent } from "@holdpoint/core";

/** One row of the waterfall. */
export interface Span {
  kind: "model" | "tool" | "child" | "person" | "signal" | "wait" | "message";
  label: string;
  start: number;
  /** Absent while it goes on. */
  end?: number;
  /** How it ended, unless that is simply as planned. */
  outcome?: string;
  isBad?: boolean;
  /** Its entry in the timeline is that of this call, or else that of the event at `seq`. */
  callId?: string;
  seq: number;
}

/** Turns a log into what took time in it, in the order in which each began. */
export function spansOf(log: readonly ThreadEvent[]): Span[] {
  const spans: Span[] = [];
  const calls = new Map<string, ProposedCall>();
  /** The spans that have not ended, by the id of their call or request. */
  const open = new Map<string, Span>();

  for (const [index, event] of log.entries()) {
    const { at } = event;
    const call = "callId" in event ? calls.get(event.callId ?? "") : undefined;
    const name = call?.name ?? call?.tool;
    const add = (span: Omit<Span, "seq" | "start"> & { start?: number }, key?: string): void => {
      const added = { start: at, seq: index + 1, callId: call?.id, end: key ? undefined : at, ...span };
      spans.push(added);
      if (key) open.set(key, added);
    };
    const close = (which: (key: string, span: Span) => boolean, outcome?: string, isBad?: boolean): void => {
      for (const [key, span] of open) {
        if (!which(key, span)) continue;
        Object.assign(span, { end: Math.max(at, span.start), outcome, isBad });
        open.delete(key);
      }
    };
    const ofCall = (_: string, span: Span): boolean => span.callId !== undefined && span.callId === call?.id;

    const withdrawn = ("replay" in event && event.replay?.withdrawn) || [];
    close((_, span) => withdrawn.includes(span.callId ?? ""), "withdrawn");
    switch (event.type) {
      case "step_decided":
        for (const proposed of event.calls) calls.set(proposed.id, proposed);
        // A workflow's steps are decided by its code, which has no prompt.
        if (event.prompt !== undefined)
          add({ kind: "model", label: event.model, start: at - event.durationMs });
        break;
      case "step_failed":
        add({ kind: "model", label: event.model, outcome: "failed", isBad: true });
        break;
      case "call_started": {
        const kind = event.child
          ? "child"
          : event.signal
            ? "signal"
            : event.wakeAt === undefined
              ? "tool"
              : "wait";
        add({ kind, label: event.signal?.name ?? name ?? "" }, event.callId);
        break;
      }
      case "call_succeeded":
        close(
          ofCall,
          open.get(event.callId)?.kind === "signal" && event.signalAt === undefined ? "timed out" : undefined,
        );
        break;
      case "call_failed":
      case "call_rescheduled":
        close(ofCall, "failed", true);
        break;
      case "call_interrupted":
        close(ofCall, "cut off", true);
        break;
      case "request_opened":
        add({ kind: "person", label: name ? `${event.ask.kind}: ${name}` : event.ask.kind }, event.requestId);
        break;
      case "request_settled": {
        const { decision, by } = event.verdict;
        const outcome =
          by.length === 0 ? "timed out" : `${decision === "reject" ? "rejected " : ""}by ${by.join(", ")}`;
        close((key) => key === event.requestId, outcome, decision === "reject");
        break;
      }
      case "signal_received":
        add({ kind: "signal", label: event.name, outcome: "arrived" });
        break;
      case "message_received":
        add({ kind: "message", label: "message", outcome: "arrived" });
        break;
      case "place_changed":
        if (event.stage === "waiting" && !open.has("line")) add({ kind: "wait", label: "in line" }, "line");
        if (event.stage === "granted") close((key) => key === "line");
        break;
      case "thread_paused":
        add({ kind: "wait", label: "paused" }, "pause");
        break;
      case "thread_resumed":
        close(
          (key, span) =>
            key === "pause" || (span.kind === "person" && !span.callId && isAtLimit(log, span.seq)),
        );
        break;
      case "thread_cancelled":
      case "thread_forked":
      case "thread_completed":
        close(
          (_, span) => event.type !== "thread_cancelled" || !calls.get(span.callId ?? "")?.undo,
          "withdrawn",
        );
        break;
    }
  }
  return spans;
}

/** Whether the request that was opened at `seq` asks if a thread may go on. A resume takes the place of its answer. */
function isAtLimit(log: readonly ThreadEvent[], seq: number): boolean {
  const event = log[seq - 1];
  return event?.type === "request_opened" && !event.review;
}
