import {
  cut,
  isLesson,
  isRefusal,
  limits,
  messageOf,
  type ThreadEvent,
  type ThreadState,
  type Transcript,
  textOf,
} from "@holdpoint/core";
import { type MemoryStore, tenantScopePrefix } from "@holdpoint/memory/contract";
import { embedderOf } from "@holdpoint/models";
import { defineTool, type MemoryOptions, type ThreadContext, type Tool } from "@holdpoint/sdk";
import { clock } from "@holdpoint/store/without-redis";
import { z } from "zod";
import { backoffMs } from "../backoff.ts";
import { withShortDeadline } from "../deadline.ts";
import type { Host } from "../host.ts";
import { type ThreadOutcome, threadFailed } from "../outcome.ts";
import { contextOf } from "../thread-context.ts";
import { lessonsOf } from "./lessons.ts";

const shownLength = 2_000;
const retryRecallForMs = 3 * 60_000;
const retryLearningForMs = 86_400_000;

/** One agent's long-term memory: its tools, what is recalled before a step, and what is learnt after. */
export class AgentMemory {
  readonly learns: boolean;
  private readonly options: MemoryOptions;
  private readonly store: MemoryStore;

  constructor(options: MemoryOptions, host: Host) {
    this.options = options;
    this.learns = Boolean(options.learn?.length);
    this.store = options.store ?? host.memory(embedderOf(options.embedder));
  }

  tools(): Tool[] {
    if (this.options.tools === false) return [];
    const { store } = this;
    const scopeOf = async (context: ThreadContext): Promise<string> => {
      const scope = await this.scopeOf(context);
      if (scope === undefined) throw new Error("This thread has no memory.");
      return scope;
    };
    return [
      defineTool({
        name: "remember",
        description: "Keep a fact for later threads. Write it so that it makes sense alone.",
        parameters: z.object({ text: z.string().trim().min(1).max(shownLength) }),
        repeatable: true,
        async execute({ text }, context) {
          const { idempotencyKey: id, threadId, signal } = context;
          await store.remember(
            await scopeOf(context),
            [{ id, text, createdAt: clock.now(), threadId }],
            signal,
          );
          return { id };
        },
      }),
      defineTool({
        name: "recall",
        description: "Search your memory by meaning.",
        parameters: z.object({ query: z.string().trim().min(1) }),
        repeatable: true,
        async execute({ query }, context) {
          const found = await store.recall(await scopeOf(context), query, {
            limit: 10,
            signal: context.signal,
          });
          return found.map(({ id, text }) => ({ id, text: cut(text, shownLength) }));
        },
      }),
      defineTool({
        name: "forget",
        description: "Remove a memory, by an id that recall gave.",
        parameters: z.object({ id: z.string().min(1).max(200) }),
        repeatable: true,
        execute: async ({ id }, context) => ({ forgotten: await store.forget(await scopeOf(context), id) }),
      }),
    ];
  }

  /**
   * Recalls the memories that bear on the thread's new messages. Returns undefined if there is nothing to recall for.
   */
  recall(
    state: ThreadState,
    transcript: Transcript,
    signal: AbortSignal,
  ): Promise<ThreadOutcome> | undefined {
    const { recall } = this.options;
    if (!recall || state.messages <= Math.max(state.messagesSeen, state.recalled ?? 0)) return undefined;
    const query = transcript.inputs
      .slice(state.messagesSeen - state.messages)
      .map(textOf)
      .join("\n");
    return withShortDeadline(signal, async () => {
      const scope = await this.scopeOf(contextOf(state));
      return scope === undefined
        ? []
        : this.store.recall(scope, query, { limit: recall === true ? 5 : recall, signal });
    }).then(
      (found): ThreadOutcome => {
        const memories = found.map(({ id, text }) => ({ id, text: cut(text, shownLength) }));
        return {
          events: [{ type: "memories_recalled", at: clock.now(), messagesSeen: state.messages, memories }],
        };
      },
      // The thread does not continue without its memories, because it would repeat mistakes that people have corrected.
      (error: unknown) =>
        retryLater(error, state.updatedAt, retryRecallForMs) ?? {
          events: [threadFailed("memory", `Recall failed: ${messageOf(error)}`, error)],
        },
    );
  }

  async learn(state: ThreadState, log: ThreadEvent[], signal: AbortSignal): Promise<ThreadOutcome> {
    try {
      const memories = lessonsOf(log, state, this.options.learn ?? []);
      const name = await withShortDeadline(signal, () => this.scopeOf(contextOf(state)));
      if (name !== undefined && memories.length > 0)
        await this.store.remember(name, memories, AbortSignal.any([signal, AbortSignal.timeout(600_000)]));
      return { events: [memoriesStored(state, log)] };
    } catch (error) {
      return (
        retryLater(error, state.updatedAt, retryLearningForMs) ?? {
          events: [memoriesStored(state, log, cut(messageOf(error), limits.errorLength))],
        }
      );
    }
  }

  /** Each kind of scope has its own prefix, so that a user's id can never name an agent's scope. */
  private async scopeOf(context: ThreadContext): Promise<string | undefined> {
    const { scope } = this.options;
    const tenant = tenantScopePrefix(context.tenant);
    if (scope === "agent") return `${tenant}agent:${context.agent}`;
    const name: unknown = scope === "user" ? context.requester : await scope(context);
    if (name === undefined || name === null || name === "") return undefined;
    if (typeof name !== "string") throw new Error("A memory's `scope` must return text.");
    return `${tenant}${scope === "user" ? "user" : "custom"}:${name}`;
  }
}

/** Returns the event which records that the memory has processed all of `log`. */
export function memoriesStored(state: ThreadState, log: readonly ThreadEvent[], error?: string): ThreadEvent {
  const lessons = log.slice(state.learning?.through).filter(isLesson).length;
  return { type: "memories_stored", at: clock.now(), through: log.length, lessons, error };
}

/**
 * Retries a transient error, with a wait that grows the longer it lasts. Returns undefined when it is time to give up.
 */
function retryLater(error: unknown, since: number, retryForMs: number): ThreadOutcome | undefined {
  const isPermanent =
    (isRefusal(error) && error.code !== "unavailable") ||
    (error instanceof Error && "kind" in error && error.kind === "permanent");
  const waitedMs = clock.now() - since;
  return isPermanent || waitedMs > retryForMs
    ? undefined
    : { waitUntil: clock.now() + backoffMs(1, waitedMs / 2) };
}
