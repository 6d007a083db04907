import type { Json } from "@holdpoint/core";
import { type Model, ModelError, type ModelReply, type ModelRequest } from "@holdpoint/models";

type ScriptedCall = { tool: string; args?: Json };

/**
 * What the model does in one step. A string is a final answer, and `{ output }` is the final answer of an agent with an
 * output schema. A call, or a list of calls, proposes those calls.
 */
type Line = string | { output: Json } | ScriptedCall | ScriptedCall[] | Partial<ModelReply>;
type Improviser = (request: ModelRequest) => Line | Promise<Line>;

/** What a scripted model says: a list with one entry for each step, or one function that decides every step. */
export type Script = readonly (Line | Improviser)[] | Improviser;

export interface ScriptedModel extends Model {
  /** Every request that the model has received, in order. */
  readonly requests: ModelRequest[];
}

/**
 * A model that follows a script. It picks the entry by counting the steps in the history, so every thread starts at the
 * beginning of the script.
 */
export function scriptedModel(script: Script, name = "scripted"): ScriptedModel {
  const requests: ModelRequest[] = [];
  return {
    name,
    requests,
    async respond(request: ModelRequest): Promise<ModelReply> {
      requests.push(request);
      const taken = request.messages.filter(({ role }) => role === "assistant").length;
      const line = typeof script === "function" ? script : script[taken];
      if (line === undefined)
        throw new ModelError("permanent", `The script has no line for step ${taken + 1}.`);
      return replyOf(typeof line === "function" ? await line(request) : line);
    },
  };
}

function replyOf(line: Line): ModelReply {
  if (typeof line === "string") return { text: line, calls: [] };
  if ("output" in line) return { text: JSON.stringify(line.output), calls: [] };
  if (!Array.isArray(line) && !("tool" in line)) return { text: "", calls: [], ...line };
  return { text: "", calls: [line].flat().map(({ tool, args = {} }) => ({ tool, args })) };
}
