import { filesOfMessage, isPaired, type Message, message, textOf } from "@holdpoint/core";
import type { Renderer, ThreadContext } from "@holdpoint/sdk";
import { z } from "zod";

const rendering = z.union([z.string().min(1), z.array(message).min(1).refine(isPaired)]);

export async function render(
  renderer: "xml" | "json" | Renderer,
  messages: Message[],
  context: ThreadContext,
): Promise<Message[]> {
  const files = messages.flatMap(filesOfMessage);
  const asOne = (text: string): Message[] => [{ role: "user", text, ...(files.length > 0 && { files }) }];
  if (typeof renderer === "string") return asOne((renderer === "xml" ? asXml : asJsonLines)(messages));
  const { data } = rendering.safeParse(await renderer(structuredClone(messages), context));
  if (data === undefined)
    throw new Error("`render` must return text, or messages in which each call is followed by its result.");
  return typeof data === "string" ? asOne(data) : data;
}

interface Turn {
  type: "user" | "assistant" | "call" | "result";
  tool?: string;
  text: string;
}

/** Each call is followed by its own result, so that no ids are needed. */
function turnsOf(messages: readonly Message[]): Turn[] {
  const calls = new Map<string, Turn>();
  return messages.flatMap((entry): Turn[] => {
    if (entry.role === "tool") {
      const call = calls.get(entry.callId);
      return call ? [call, { type: "result", tool: call.tool, text: entry.text }] : [];
    }
    for (const { id, tool, args } of entry.role === "assistant" ? entry.calls : []) {
      calls.set(id, { type: "call", tool, text: textOf(args) });
    }
    const names = filesOfMessage(entry).map(
      ({ id, name }) => `\n[The file ${JSON.stringify(name)}, with the id ${id}]`,
    );
    return entry.text ? [{ type: entry.role, text: entry.text + names.join("") }] : [];
  });
}

/** The text is escaped, so that a tool's result cannot pose as a user's words. */
export function asXml(messages: readonly Message[]): string {
  const escaped = (text: string): string => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  return turnsOf(messages)
    .map(({ type, tool, text }) => {
      const name = tool === undefined ? "" : ` tool="${escaped(tool).replaceAll('"', "&quot;")}"`;
      return `<${type}${name}>${escaped(text)}</${type}>`;
    })
    .join("\n");
}

function asJsonLines(messages: readonly Message[]): string {
  return turnsOf(messages)
    .map((turn) => JSON.stringify(turn))
    .join("\n");
}

/** Describes `after` as a prefix of `before` plus new text. The diff is small as long as a renderer only appends. */
export function diffOf(before: string, after: string): { keep: number; add: string } {
  let keep = 0;
  while (keep < before.length && before[keep] === after[keep]) keep++;
  return { keep, add: after.slice(keep) };
}
