import type { ContactChannel, FunctionCall, HumanContact, Kept, MessageEnvelope } from "@holdpoint/channels";
import type { Ask, JsonObject } from "@holdpoint/core";

/** An outside agent's function call, human contact or message, translated to Holdpoint's terms. */
export interface Opening {
  kind: Kept["kind"];
  id: string;
  runId?: string;
  object: object;
  ask: Omit<Ask, "rule" | "recipients">;
  channel?: ContactChannel | null;
  options?: HumanContact["spec"]["response_options"];
  rule?: JsonObject | null;
  /** The object arrived with a status that would already answer it. */
  answersItself: boolean;
}

export function openingOfCall({ status, ...object }: FunctionCall): Opening {
  const { fn, kwargs, subject, channel, reject_options: options, rule } = object.spec;
  const call = { tool: fn || "anonymous", args: kwargs ?? {} };
  const message = `An agent wants to call ${call.tool}.`;
  const ask = { kind: "approval", subject: subject?.slice(0, 200), message, call } as const;
  const { call_id: id, run_id: runId } = object;
  const answersItself = typeof status?.approved === "boolean";
  return { kind: "function_call", id, runId, object, ask, channel, options, rule, answersItself };
}

export function openingOfContact({ status, ...object }: HumanContact): Opening {
  const { msg, subject, channel, response_options: options, rule } = object.spec;
  const ask = { kind: "question", subject: subject?.slice(0, 200), message: msg } as const;
  const { call_id: id, run_id: runId } = object;
  const answersItself = Boolean(status?.response || status?.response_option_name);
  return { kind: "human_contact", id, runId, object, ask, channel, options, rule, answersItself };
}

export function openingOfMessage({ status, ...object }: MessageEnvelope): Opening {
  const { message, agentMessage, response_schema: schema, channel_id, rule } = object.spec;
  const ask = {
    kind: "question",
    message: message ?? agentMessage ?? "",
    schema: schema ?? undefined,
  } as const;
  const answersItself = Boolean(status?.humanMessage) || (status?.response ?? null) !== null;
  return {
    kind: "message",
    id: object.metadata.uid,
    object,
    ask,
    channel: { channel_id },
    rule,
    answersItself,
  };
}
