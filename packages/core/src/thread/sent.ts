import type { EventOf, ThreadEvent } from "./events.ts";
import type { Message } from "./message.ts";
import { Transcript } from "./transcript.ts";

export interface Sent {
  decided: EventOf<"step_decided">;
  /** Absent if the step used the fixed instructions of its prompt. */
  instructions?: string;
  messages: Message[];
}

/** Reconstructs what the model was sent for one step. `log` must be the whole log. */
export function sentFor(log: readonly ThreadEvent[], step: number): Sent | undefined {
  const transcript = new Transcript();
  for (const event of log) {
    const messages =
      event.type === "step_decided" && event.step === step && transcript.messages(event.messagesSeen);
    transcript.add(event);
    if (!messages) continue;
    const { instructions, rendered } = transcript.lastSent;
    return { decided: event, instructions, messages: event.rendered ? JSON.parse(rendered) : messages };
  }
  return undefined;
}
