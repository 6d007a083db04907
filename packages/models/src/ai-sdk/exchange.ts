import { brokenReply, tooLarge } from "../errors.ts";
import { startTimeLimits } from "../time-limits.ts";
import { modelErrorOf } from "./errors.ts";
import type { Settings } from "./options.ts";
import type { CallOptions } from "./request.ts";
import {
  type AiSdkLanguageModel,
  type Ending,
  ending,
  type Part,
  part,
  type Reply,
} from "./specification.ts";

const wholeReply = ending.extend({ content: part.array() });
const wholeParts = ["tool-call", "tool-result", "file", "reasoning-file", "custom"];

/** A stream that brought nothing at all, as from a gateway that answers in one piece whatever it is asked. */
export const emptyStream = "was empty";

/** Makes one call, within the limits of time and size. Without `onText` the reply is not streamed. */
export async function exchange(
  model: AiSdkLanguageModel,
  settings: Settings,
  options: CallOptions,
  signal: AbortSignal,
  onText: ((delta: string) => void) | undefined,
): Promise<Reply> {
  const { controller, heard, end } = startTimeLimits(model.provider, settings, signal, onText !== undefined);
  // A provider may not heed the abort, so we also stop waiting for it.
  const aborted = new Promise<never>((_, reject) => controller.signal.addEventListener("abort", reject));

  let isReading = false;
  async function call(): Promise<Reply> {
    const given = { ...options, abortSignal: controller.signal } as never;
    if (!onText) return wholeReply.parse(await model.doGenerate(given));
    const { stream } = await model.doStream(given);
    isReading = true;
    const parts = new StreamedParts(onText, settings);
    for await (const value of stream as AsyncIterable<unknown>) {
      controller.signal.throwIfAborted();
      heard();
      parts.take(part.parse(value));
    }
    return parts.reply();
  }

  try {
    return await Promise.race([call(), aborted]);
  } catch (error) {
    if (controller.signal.aborted) throw controller.signal.reason;
    controller.abort();
    throw modelErrorOf(error, isReading);
  } finally {
    end();
  }
}

/** Puts a stream together into the parts that a whole reply would have had. */
class StreamedParts {
  private readonly onText: (delta: string) => void;
  private readonly settings: Settings;
  private readonly content: Part[] = [];
  private readonly open = new Map<string, Part>();
  private ending: Ending | undefined;
  private size = 0;

  constructor(onText: (delta: string) => void, settings: Settings) {
    this.onText = onText;
    this.settings = settings;
  }

  take(event: Part): void {
    const { type, id, delta = "", providerMetadata = {} } = event;
    const isWhole = wholeParts.includes(type);
    this.size += delta.length + (isWhole ? (event.input?.length ?? 0) + 100 : 0);
    if (this.size > this.settings.maxReplyBytes) throw tooLarge(this.settings);
    if (type === "error") throw event.error;
    if (type === "finish") this.ending = ending.parse(event);
    if (isWhole) this.content.push(event);

    const [, kind, stage] = /^(text|reasoning)-(start|delta|end)$/.exec(type) ?? [];
    if (!kind) return;
    const key = `${kind} ${id}`;
    let block = this.open.get(key);
    if (!block) {
      block = part.parse({ type: kind, text: "" });
      this.open.set(key, block);
      this.content.push(block);
    }
    block.text += delta;
    // A signature can come with any event of its block, also with a delta that has no text.
    for (const [provider, fields] of Object.entries(providerMetadata)) {
      const known = block.providerMetadata;
      const given = Object.entries(fields).filter(([, value]) => value !== undefined && value !== null);
      block.providerMetadata = {
        ...known,
        [provider]: { ...known?.[provider], ...Object.fromEntries(given) },
      };
    }
    if (stage === "end") this.open.delete(key);
    if (kind === "text" && delta) this.onText(delta);
  }

  /** Providers report a stream that was cut off as one that finished for no known reason. */
  reply(): Reply {
    const { content, ending } = this;
    const { unified = "unknown", raw } = ending?.finishReason ?? {};
    if (ending && (raw !== undefined || !["unknown", "other"].includes(unified)))
      return { ...ending, content };
    throw brokenReply(content.length === 0 ? emptyStream : "ended before it was complete");
  }
}
