import { createHash } from "node:crypto";
import { isJsonObject, type Json, type Message, type ProposedCall } from "@holdpoint/core";

/** The call ids that both of OpenAI's APIs accept, and Anthropic too. */
const portableId = /^[\w-]{1,40}$/;

export interface WireCall {
  id: string;
  name: string;
  arguments: string;
}

export type Turn<Opaque> =
  | { role: "user"; text: string }
  | { role: "assistant"; text: string; calls: WireCall[]; opaque: Opaque | undefined }
  | { role: "tool"; id: string; text: string };

/**
 * Returns the history with a distinct id for each call and its result. An id depends only on what came before it, so
 * the start of the request stays the same from step to step and the provider's prompt cache stays valid.
 */
export function turnsOf<Opaque>(
  messages: readonly Message[],
  ownOpaque: (stored: Json | undefined) => Opaque | undefined,
  keepProviderIds = true,
): Turn<Opaque>[] {
  const taken = new Set<string>();
  const wireIds = new Map<string, string>();

  function wireCall({ id: ourId, providerId, tool, args }: ProposedCall, isOwn: boolean): WireCall {
    const isUsable = keepProviderIds && providerId && (isOwn || portableId.test(providerId));
    let id = isUsable ? providerId : madeUpId(ourId);
    while (taken.has(id)) id = madeUpId(`${ourId}/${id}`);
    taken.add(id);
    wireIds.set(ourId, id);
    // Servers that parse the history refuse an invalid tool name or arguments, even though the model wrote them.
    const name = tool.replace(/[^\w-]/g, "_").slice(0, 64) || "unnamed";
    return { id, name, arguments: JSON.stringify(isJsonObject(args) ? args : { invalid_arguments: args }) };
  }

  return messages.map((message): Turn<Opaque> => {
    if (message.role === "user") return message;
    if (message.role === "tool") {
      return { role: "tool", id: wireIds.get(message.callId) ?? message.callId, text: message.text };
    }
    const opaque = ownOpaque(message.opaque);
    const calls = message.calls.map((call) => wireCall(call, opaque !== undefined));
    return { role: "assistant", text: message.text, calls, opaque };
  });
}

/** The id has nine letters and digits, which is the only form that Mistral accepts. */
function madeUpId(seed: string): string {
  return createHash("sha256").update(seed).digest("hex").slice(0, 9);
}
