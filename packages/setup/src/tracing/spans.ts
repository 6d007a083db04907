import {
  awaitedRequests,
  type EventOf,
  hasEnded,
  initialState,
  qualifiedId,
  reduce,
  type ThreadEvent,
  type ThreadState,
} from "@holdpoint/core";

export interface Span {
  /**
   * The span's id is a hash of `key`, and its parent's id is a hash of `parentKey`. Without a `parentKey`, the parent
   * is the producer's span, if there is one.
   */
  key: string;
  parentKey?: string;
  name: string;
  isClient?: boolean;
  startAt: number;
  endAt: number;
  attributes: Record<string, string | number | undefined>;
  errorType?: string;
}

/**
 * Derives spans from a thread's log. They depend only on stored events, so the process that commits the end of a span
 * can report it, even after a long wait or a crash. Spans carry no text from users, tools or models.
 */
export class Spans {
  private state: ThreadState;
  private readonly thread: string;
  private run: { number: number; startAt: number };
  private readonly calls = new Map<string, { tool: string; key: string; startAt: number }>();
  /** How often each call has started. Its `attempt` will not do, since that begins at 1 again after a resume. */
  private readonly starts = new Map<string, number>();
  private readonly requests = new Map<string, EventOf<"request_opened">>();
  /** The number of events added so far, including the first. */
  length = 1;

  constructor(first: EventOf<"thread_started">) {
    this.state = initialState(first);
    this.thread = qualifiedId(this.state);
    this.run = { number: 1, startAt: first.at };
  }

  /** Adds the log's next event, and returns the spans that it ends. */
  add(event: ThreadEvent): Span[] {
    const before = this.state;
    this.state = reduce(before, event);
    this.length++;
    const [wasOver, isOver] = [hasEnded(before.phase), hasEnded(this.state.phase)];
    if ((wasOver && !isOver) || event.type === "thread_forked")
      this.run = { number: this.run.number + 1, startAt: event.at };
    const key = `${this.thread} ${this.run.number}`;
    const inner = [this.endedBy(event), ...this.givenUp(event)].filter((span) => span !== undefined);
    const spans = inner.map((span): Span => ({ parentKey: key, endAt: event.at, ...span }));
    if (!wasOver && isOver) spans.push(this.agentSpan(key, event.at));
    for (const { attributes } of spans) attributes["gen_ai.conversation.id"] = this.thread;
    return spans;
  }

  private agentSpan(key: string, endAt: number): Span {
    const { agent, parent, phase, error } = this.state;
    return {
      key,
      parentKey: parent && `${parent.callId} 1`,
      name: `invoke_agent ${agent}`,
      startAt: this.run.startAt,
      endAt,
      attributes: {
        "gen_ai.operation.name": "invoke_agent",
        "gen_ai.provider.name": "holdpoint",
        "gen_ai.agent.name": agent,
        "holdpoint.status": phase,
      },
      errorType: error?.code,
    };
  }

  /** Ends the spans of the calls and requests that the thread has stopped waiting for. No event of their own says so. */
  private givenUp(event: ThreadEvent): (Omit<Span, "endAt"> | undefined)[] {
    const calls = new Set(this.calls.size > 0 ? this.state.calls.map(({ id }) => id) : []);
    const requests = new Set(this.requests.size > 0 ? awaitedRequests(this.state) : []);
    const errorType = event.type === "thread_cancelled" ? "cancelled" : undefined;
    const spans = [
      ...[...this.calls.keys()].filter((id) => !calls.has(id)).map((id) => this.toolSpan(id, errorType)),
      ...[...this.requests.keys()]
        .filter((id) => !requests.has(id))
        .map((id) => this.requestSpan(id, "withdrawn")),
    ];
    // What was open when a thread was forked goes on in the original, which reports it.
    return event.type === "thread_forked" ? [] : spans;
  }

  private endedBy(event: ThreadEvent): Omit<Span, "endAt"> | undefined {
    switch (event.type) {
      case "step_decided":
      case "step_failed":
        return event.model === "workflow"
          ? undefined
          : chatSpan(`${this.thread} event ${this.length}`, event);
      case "call_started": {
        const tool = this.state.calls.find(({ id }) => id === event.callId)?.tool ?? "";
        const starts = (this.starts.get(event.callId) ?? 0) + 1;
        this.starts.set(event.callId, starts);
        const key = `${event.callId} ${starts}`;
        this.calls.set(event.callId, { tool, key, startAt: event.at });
        return undefined;
      }
      case "call_succeeded":
        return this.toolSpan(event.callId);
      case "call_failed":
      case "call_rescheduled":
        return this.toolSpan(event.callId, "tool_error");
      case "call_interrupted":
        return this.toolSpan(event.callId, event.reason);
      case "call_abandoned":
        return this.toolSpan(event.callId, "cancelled");
      case "request_opened":
        this.requests.set(event.requestId, event);
        return undefined;
      case "request_settled":
        return this.requestSpan(event.requestId, event.verdict.decision);
      default:
        return undefined;
    }
  }

  private requestSpan(requestId: string, decision: string): Omit<Span, "endAt"> | undefined {
    const opened = this.requests.get(requestId);
    if (!opened) return undefined;
    this.requests.delete(requestId);
    const attributes = {
      "holdpoint.request.id": requestId,
      "holdpoint.decision": decision,
      "gen_ai.tool.name": opened.ask.call?.tool,
    };
    return {
      key: `${this.thread} ${requestId}`,
      name: `wait_for_human ${opened.ask.kind}`,
      startAt: opened.at,
      attributes,
    };
  }

  private toolSpan(callId: string, errorType?: string): Omit<Span, "endAt"> | undefined {
    const call = this.calls.get(callId);
    if (!call) return undefined;
    this.calls.delete(callId);
    const attributes = {
      "gen_ai.operation.name": "execute_tool",
      "gen_ai.tool.name": call.tool,
      "gen_ai.tool.call.id": callId,
      "gen_ai.tool.type": "function",
    };
    return {
      key: call.key,
      name: `execute_tool ${call.tool}`,
      startAt: call.startAt,
      attributes,
      errorType,
    };
  }
}

function chatSpan(key: string, event: EventOf<"step_decided" | "step_failed">): Omit<Span, "endAt"> {
  const { model, usage } = event;
  return {
    key,
    name: `chat ${model}`,
    isClient: true,
    startAt: event.at - (event.type === "step_decided" ? event.durationMs : 0),
    attributes: {
      "gen_ai.operation.name": "chat",
      // A failed step does not record its provider.
      "gen_ai.provider.name": event.type === "step_decided" ? (event.provider ?? "openai") : undefined,
      "gen_ai.request.model": model,
      "gen_ai.usage.input_tokens": usage?.inputTokens,
      "gen_ai.usage.output_tokens": usage?.outputTokens,
      "gen_ai.usage.cache_read.input_tokens": usage?.cachedTokens,
      "gen_ai.usage.cache_creation.input_tokens": usage?.cacheWriteTokens,
      "gen_ai.usage.reasoning.output_tokens": usage?.reasoningTokens,
    },
    errorType: event.type === "step_failed" ? event.error.code : undefined,
  };
}
