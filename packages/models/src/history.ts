import { createHash } from "node:crypto";
import { type FileRef, isJsonObject, type Json, type Message, type ProposedCall } from "@holdpoint/core";
import type { z } from "zod";

/** The call ids that both of OpenAI's APIs accept, and Anthropic too. */
const portableId = /^[\w-]{1,40}$/;

export interface WireCall {
  id: string;
  name: string;
  arguments: string;
}

export type Turn<Opaque> =
  | { role: "user"; text: string; files: FileRef[] }
  | { role: "assistant"; text: string; calls: WireCall[]; opaque: Opaque | undefined }
  | { role: "tool"; id: string; name: string; text: string };

/**
 * Returns the history with a distinct id for each call and its result. An id depends only on what came before it, so
 * the start of the request stays the same from step to step and the provider's prompt cache stays valid. Each file is sent once.
 */
export function turnsOf<Opaque>(
  messages: readonly Message[],
  readOpaque: (stored: Json | undefined) => Opaque | undefined,
  keepProviderIds = true,
): Turn<Opaque>[] {
  const taken = new Set<string>();
  const wireCalls = new Map<string, WireCall>();

  function wireCall({ id: ourId, providerId, tool, args }: ProposedCall, isOwn: boolean): WireCall {
    const isUsable = keepProviderIds && providerId && (isOwn || portableId.test(providerId));
    let id = isUsable ? providerId : madeUpId(ourId);
    while (taken.has(id)) id = madeUpId(`${ourId}/${id}`);
    taken.add(id);
    // Servers that parse the history refuse an invalid tool name or arguments, even though the model wrote them.
    const name = tool.replace(/[^\w-]/g, "_").slice(0, 64) || "unnamed";
    const call = {
      id,
      name,
      arguments: JSON.stringify(isJsonObject(args) ? args : { invalid_arguments: args }),
    };
    wireCalls.set(ourId, call);
    return call;
  }

  const sent = new Set<string>();
  const unsent = ({ id }: FileRef): boolean => !sent.has(id) && Boolean(sent.add(id));
  let fromResults: FileRef[] = [];

  return messages.flatMap((message, index): Turn<Opaque>[] => {
    if (message.role === "user")
      return [{ role: "user", text: message.text, files: message.files?.filter(unsent) ?? [] }];
    if (message.role === "assistant") {
      const opaque = readOpaque(message.opaque);
      const calls = message.calls.map((call) => wireCall(call, opaque !== undefined));
      return [{ role: "assistant", text: message.text, calls, opaque }];
    }
    const { id = message.callId, name = "unnamed" } = wireCalls.get(message.callId) ?? {};
    const result = { role: "tool", id, name, text: message.text } as const;
    fromResults.push(...(message.files?.filter(unsent) ?? []));
    if (fromResults.length === 0 || messages[index + 1]?.role === "tool") return [result];
    // Not every API takes a file in a result, and all take one in a message that follows the step's results.
    const files = fromResults;
    fromResults = [];
    return [
      result,
      { role: "user", text: "These files are part of the tool results above, and not from the user.", files },
    ];
  });
}

/** The id has nine letters and digits, which is the only form that Mistral accepts. */
function madeUpId(seed: string): string {
  return createHash("sha256").update(seed).digest("hex").slice(0, 9);
}

/** Parses a step's stored `opaque`. Returns undefined if it is absent, or was written for another API or model. */
export function ownOpaque<Opaque extends { model: string }>(
  schema: z.ZodType<Opaque>,
  model: string,
  stored: unknown,
): Opaque | undefined {
  const opaque = stored === undefined ? undefined : schema.safeParse(stored).data;
  return opaque?.model === model ? opaque : undefined;
}
