import { type Call, cut, type Json, limits, messageOf, type ThreadEvent, toMs } from "@holdpoint/core";
import { isOutcomeUnknown, type Tool, type ToolContext } from "@holdpoint/sdk";
import { clock } from "@holdpoint/store/without-redis";
import { z } from "zod";
import { backoffMs } from "../backoff.ts";
import { type Ending, withDeadline, withShortDeadline } from "../deadline.ts";
import type { EffectContext } from "../effect-context.ts";
import { filesForTool, ReturnedFiles } from "../files.ts";
import type { ThreadOutcome } from "../outcome.ts";
import { contextOf } from "../thread-context.ts";
import { causeOf, stackOf } from "../thrown.ts";
import { toJson, toMarkedJson } from "../to-json.ts";
import { openDoubt, undoFailed } from "./doubt.ts";
import { argumentsOf } from "./parse-args.ts";
import { runAsTool } from "./running-tool.ts";

const defaultTimeoutMs = 5 * 60_000;
const defaultAttempts = 5;

/** Runs the tool. This may only be called for a call whose start this activation has committed. */
export async function runCall(
  ctx: EffectContext,
  call: Call,
  onLate: (event: ThreadEvent) => void,
): Promise<ThreadOutcome> {
  const tool = toolOf(ctx, call);
  if (!tool) throw new Error(`A call of "${call.tool}" was started without its tool.`);
  const ending = await invoke(ctx, call, tool, (args, context) => tool.execute(args, context));
  const about = { at: clock.now(), callId: call.id, attempt: call.attempts };
  const success = async (value: unknown): Promise<ThreadEvent> => {
    const returned = new ReturnedFiles(ctx);
    const result = resultFor(ctx, tool, value, returned);
    const event = { type: "call_succeeded", ...about, at: clock.now(), result } as const;
    // The call has taken effect, so a file that cannot be read must not make it look as if it had not.
    return returned.save().then(
      (files) => (files ? { ...event, files } : event),
      () => ({ ...event, result: resultFor(ctx, tool, value) }),
    );
  };

  if (ending.how === "returned") return { events: [await success(ending.value)] };
  if (ending.how === "threw") return { events: await handleError(ctx, call, tool, ending.error) };
  // A late error is ignored, since our own abort probably caused it. A late result proves that the call took effect.
  ending.late.then(
    async (value) => onLate(await success(value)),
    () => {},
  );
  return {
    events: [
      { type: "call_interrupted", ...about, reason: ending.how === "timeout" ? "timeout" : "worker_lost" },
    ],
  };
}

async function handleError(
  ctx: EffectContext,
  call: Call,
  tool: Tool,
  error: unknown,
): Promise<ThreadEvent[]> {
  const message = cut(messageOf(error), limits.errorLength);
  const about = { at: clock.now(), callId: call.id, attempt: call.attempts, message, stack: stackOf(error) };
  if (isOutcomeUnknown(error)) return [{ type: "call_interrupted", ...about, reason: "outcome_unknown" }];
  if (
    call.repeatable &&
    call.attempts < (tool.attempts ?? defaultAttempts) &&
    (await mayPass(ctx, tool, error))
  )
    return [{ type: "call_rescheduled", ...about, retryAt: about.at + backoffMs(call.attempts) }];
  if (!call.undo) return [{ type: "call_failed", ...about, cause: causeOf(error) }];
  return [
    { type: "call_interrupted", ...about, reason: "undo_failed" },
    await undoFailed(ctx, call, message),
  ];
}

/** A `retryOn` that throws counts as a no, so that the tool's own error is the one that is reported. */
async function mayPass({ signal }: EffectContext, { retryOn }: Tool, error: unknown): Promise<boolean> {
  if (typeof retryOn !== "function") return retryOn === true;
  return withShortDeadline(signal, () => retryOn(error)).then(Boolean, () => false);
}

const reconciliation = z.object({
  decision: z.enum(["done", "failed", "retry"]),
  result: z.unknown().optional(),
  comment: z.string().optional(),
});

/** Handles a call that was cut off: retries it, asks the tool's `reconcile`, or opens a doubt for a person. */
export async function recoverCall(ctx: EffectContext, call: Call): Promise<ThreadOutcome> {
  const tool = toolOf(ctx, call);
  const about = { at: clock.now(), callId: call.id, attempt: call.attempts };
  const mayRetry = call.attempts < (tool?.attempts ?? defaultAttempts);
  // The tool must have been repeatable when the call started, and must still be declared so now.
  if (call.repeatable && tool?.repeatable && mayRetry) {
    return { events: [{ type: "call_rescheduled", ...about, retryAt: about.at + backoffMs(call.attempts) }] };
  }

  const ending =
    tool?.reconcile && (await invoke(ctx, call, tool, (args, context) => tool.reconcile?.(args, context)));
  const found = ending?.how === "returned" ? reconciliation.safeParse(ending.value).data : undefined;
  if (found && (found.decision !== "retry" || mayRetry)) {
    const result = found.result === undefined ? undefined : resultFor(ctx, tool, found.result);
    return { events: [{ type: "call_reconciled", ...about, verdict: { ...found, result, by: [] } }] };
  }

  const lookUp = ending?.how === "threw" ? ` Looking it up failed: ${cut(messageOf(ending.error), 300)}` : "";
  const message = `${call.tool} was cut off, and may or may not have taken effect. Its idempotency key is ${call.id}.${lookUp}`;
  return { events: [await openDoubt(ctx, call, message)] };
}

/** Results are cut only for a model. A workflow gets the whole value, and an error if it reads a part that was lost. */
function resultFor(
  { agent }: EffectContext,
  tool: Tool | undefined,
  value: unknown,
  files?: ReturnedFiles,
): Json {
  return agent.definition.kind === "workflow"
    ? toMarkedJson(value, files?.take)
    : toJson(value, tool?.maxResultLength, files?.take);
}

function toolOf({ agent }: EffectContext, call: Call): Tool | undefined {
  const tool = agent.tools.get(call.tool);
  return tool?.kind === "tool" ? tool : undefined;
}

function invoke(
  ctx: EffectContext,
  call: Call,
  tool: Tool,
  code: (args: unknown, context: ToolContext) => unknown,
): Promise<Ending<unknown>> {
  return withDeadline(
    tool.timeout === undefined ? defaultTimeoutMs : toMs(tool.timeout),
    ctx.signal,
    async (inner) => {
      const args = await argumentsOf(tool.parameters, call);
      const { threadId, tenant, agent, requester, metadata } = contextOf(ctx.state);
      return runAsTool({ tool: tool.name, tenant, threadId }, code, args, {
        threadId,
        tenant,
        agent,
        requester,
        metadata,
        files: filesForTool(ctx, call),
        calledBy: ctx.agent.definition.kind,
        idempotencyKey: call.id,
        attempt: call.attempts,
        approval: call.approval && { by: [...call.approval.by], edited: call.edited ?? false },
        get signal(): AbortSignal {
          return inner.signal;
        },
      });
    },
  );
}
