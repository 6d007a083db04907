import { onTestFinished } from "vitest";
import { z } from "zod";
import { type Decision, startOpenAiServer } from "../../../test/support/openai-server.ts";
import { ModelError, openaiModel } from "../src/index.ts";

export const modes = [
  { api: "responses", stream: true },
  { api: "responses", stream: false },
  { api: "chat", stream: true },
  { api: "chat", stream: false },
] as const;

export const testKey = "sk-test-0123456789";
export const hello = { role: "user", text: "Hello" };

export const schemaOf = (schema) => z.toJSONSchema(schema, { io: "input" });
export const tool = (name, parameters = z.object({})) => ({
  name,
  description: `The ${name} tool`,
  parameters: schemaOf(parameters),
});

/** A model on a stand-in that gives `decisions` in turn, and then the last one again. */
export async function serve(options, ...decisions: Decision[]) {
  const server = await startOpenAiServer(() => (decisions.length > 1 ? decisions.shift() : decisions[0]));
  onTestFinished(server.close);
  const modelWith = (more) =>
    openaiModel({ model: "m", apiKey: testKey, ...options, baseURL: server.url, ...more });
  return { server, modelWith, ...asking(modelWith({})) };
}

/** Asks a model a simple request, of which any field can be replaced. */
export function asking(model) {
  const deltas = [];
  const ask = (request = {}, asked = model) =>
    asked.respond({
      instructions: "Be brief.",
      messages: [hello],
      tools: [],
      signal: new AbortController().signal,
      onText: (delta) => deltas.push(delta),
      ...request,
    });
  return { deltas, ask, failure: (...args) => failureOf(ask(...args)) };
}

async function failureOf(reply) {
  const outcome = await reply.catch((error) => error);
  if (outcome instanceof ModelError) return outcome;
  throw new Error(`Expected a ModelError, got ${JSON.stringify(outcome)}`, { cause: outcome });
}

/** The messages that a reply adds to a history, after a trip through storage. */
export function step(reply, name = "s1") {
  const { text, opaque, calls: proposed } = JSON.parse(JSON.stringify(reply));
  const calls = proposed.map((call, index) => ({ ...call, id: `${name}.${index}` }));
  const results = calls.map(({ id }) => ({ role: "tool", callId: id, text: `result of ${id}` }));
  return [{ role: "assistant", text, calls, opaque }, ...(calls.length > 0 ? results : [hello])];
}

export const json = (body, more = {}) => ({ raw: JSON.stringify(body), ...more });
export const sse = (...events) => ({
  raw: events
    .map((event) => `data: ${typeof event === "string" ? event : JSON.stringify(event)}\n\n`)
    .join(""),
});
export const delta = (fields, finish_reason = null) => ({
  choices: [{ index: 0, delta: fields, finish_reason }],
});
export const completion = (message, finish_reason = "stop") => ({ choices: [{ message, finish_reason }] });
