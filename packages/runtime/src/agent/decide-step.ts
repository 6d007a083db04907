import { type EventOf, type Message, messageOf } from "@holdpoint/core";
import type { Agent } from "@holdpoint/sdk";
import { withShortDeadline } from "../deadline.ts";
import type { EffectContext } from "../effect-context.ts";
import { readerOf } from "../files.ts";
import { type ThreadOutcome, threadFailed } from "../outcome.ts";
import { contextOf } from "../thread-context.ts";
import { askModel } from "./ask-model.ts";
import { withRoomForFiles } from "./file-budget.ts";
import { readReply } from "./read-reply.ts";
import { diffOf, render } from "./render.ts";
import { shrinkHistory } from "./summarise.ts";

interface Prepared {
  instructions: string;
  messages: Message[];
  /** What has to be stored so that the model's input can be reconstructed later. */
  recorded: Pick<EventOf<"step_decided">, "prompt" | "instructions" | "rendered" | "learns">;
}

/** Makes one try at asking the model for the next step. If a recall or a summary is needed first, it does only that. */
export async function decideStep(
  ctx: EffectContext,
  definition: Agent,
  step: number,
): Promise<ThreadOutcome> {
  const { prompt, promptSize } = ctx.agent;
  const preliminary =
    ctx.agent.memory?.recall(ctx.state, ctx.transcript, ctx.signal) ?? shrinkHistory(ctx, definition, step);
  if (preliminary) return preliminary;

  let prepared: Prepared;
  try {
    prepared = await prepare(ctx, definition);
  } catch (error) {
    return {
      events: [threadFailed("bad_prompt", `The prompt could not be made: ${messageOf(error)}`, error)],
    };
  }
  const { instructions, messages, recorded } = prepared;
  const { tools, outputSchema } = prompt;
  const { maxOutputTokens, providerTools } = definition;
  const request = {
    instructions,
    messages,
    tools,
    providerTools,
    outputSchema,
    maxOutputTokens,
    readFile: readerOf(ctx),
  };
  return askModel(ctx, {
    step,
    purpose: "step",
    size: promptSize + ctx.transcript.size,
    ask: (model, signal, onText) =>
      withRoomForFiles(messages, signal, () => model.respond({ ...request, signal, onText })),
    read: (attempt, reply) =>
      readReply(ctx, attempt, reply).map((event) =>
        event.type === "step_decided" ? { ...event, ...recorded } : event,
      ),
  });
}

async function prepare(
  { agent, state, transcript, signal }: EffectContext,
  definition: Agent,
): Promise<Prepared> {
  const { instructions: given, context: { render: renderer = "messages" } = {} } = definition;
  const prepared: Prepared = {
    instructions: agent.prompt.instructions ?? "",
    messages: transcript.messages(state.messages),
    recorded: {
      prompt: agent.manifest.prompt,
      learns: (agent.memory?.learns && !state.learning) || undefined,
    },
  };
  if (typeof given === "function") {
    const text: unknown = await withShortDeadline(signal, () => given(contextOf(state)));
    if (typeof text !== "string") throw new Error("`instructions` must return text.");
    prepared.instructions = text;
    if (text !== transcript.lastSent.instructions) prepared.recorded.instructions = text;
  }
  if (renderer !== "messages") {
    prepared.messages = await withShortDeadline(signal, () =>
      render(renderer, prepared.messages, contextOf(state)),
    );
    prepared.recorded.rendered = diffOf(transcript.lastSent.rendered, JSON.stringify(prepared.messages));
  }
  return prepared;
}
