import { DeliveryError } from "@holdpoint/channels";
import { effectsOfLetter, type LetterState, type LetterTried, reduceLetter } from "@holdpoint/core";
import { backoffMs } from "@holdpoint/runtime";
import { clock } from "@holdpoint/store";
import type { Logger } from "pino";
import type { Driver, Outcome } from "../driver.ts";
import type { ChannelSender } from "./channel-sender.ts";

export type LetterEffect = ReturnType<typeof effectsOfLetter>[number];

const retryForMs = 3 * 86_400_000;

/** Sends results and callbacks, at least once, trying for three days. */
export class LetterDriver implements Driver<LetterState, LetterTried, LetterEffect> {
  readonly reduce = reduceLetter;
  readonly effectsOf = effectsOfLetter;
  readonly kindOf = (): "plain" => "plain";
  private readonly sender: ChannelSender;
  private readonly logger: Logger;

  constructor(sender: ChannelSender, logger: Logger) {
    this.sender = sender;
    this.logger = logger;
  }

  async run(_effect: LetterEffect, letter: LetterState, signal: AbortSignal): Promise<Outcome<LetterTried>> {
    const { id, route, content } = letter;
    const result = await this.sender.send(id, route, signal, (channel, context) => {
      if (!channel.post) throw new DeliveryError("This channel takes only requests.", { permanent: true });
      return channel.post({ id, address: route.address, context: route.context, content }, context);
    });
    if ("waitUntil" in result) return result;
    if ("sent" in result) return { events: [{}] };

    const ageMs = clock.now() - letter.createdAt;
    const giveUp = result.permanent || ageMs > retryForMs;
    const threadId = content.type === "thread_ended" ? content.thread.id : undefined;
    this.logger[giveUp ? "error" : "warn"](
      { tenant: letter.tenant, threadId, channel: route.channel, giveUp },
      `A letter was not sent: ${result.error}`,
    );
    // The wait between tries grows with the age of the letter.
    return {
      events: [
        giveUp
          ? {}
          : {
              retryAt:
                clock.now() + backoffMs(letter.attempts + 1, Math.max(result.retryAfterMs ?? 0, ageMs / 10)),
            },
      ],
    };
  }
}
