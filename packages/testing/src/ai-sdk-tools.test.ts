import { anthropic } from "@ai-sdk/anthropic";
import { defineAgent, defineTool } from "@holdpoint/sdk";
import { jsonSchema, tool, zodSchema } from "ai";
import { expect, test } from "vitest";
import { z } from "zod";
import { z as z3 } from "zod/v3";
import { nativeModels, provider } from "../../../test/support/native-models.ts";
import { runThread } from "./index.ts";

const agentWith = (options) => defineAgent({ name: "agent", model: "m", instructions: "Help.", ...options });
const pay = (cents) => ({ tool: "pay", args: { cents } });
const shown = ({ messages }) => messages.at(-1).text;
const plain = { type: "object", properties: { cents: { type: "number" } }, required: ["cents"] };

test.each([
  ["zod 4", z.object({ cents: z.number() })],
  ["zod 3", z3.object({ cents: z3.number() })],
  ["zodSchema()", zodSchema(z.object({ cents: z.number() }))],
  ["jsonSchema()", jsonSchema(plain)],
  ["a lazy schema", () => jsonSchema(plain)],
])("a tool with %s needs approval, and its arguments and edits are checked", async (_name, inputSchema) => {
  const ran = [];
  const execute = (args, { toolCallId }) => ran.push([args, toolCallId]) && "paid";
  const tools = [
    defineTool({ ...tool({ description: "Pay", inputSchema, needsApproval: false, execute }), name: "pay" }),
  ];
  const thread = await runThread(agentWith({ tools }), "Go", { model: [pay("much"), pay(10), shown] });
  expect([thread.requests.map(({ call }) => call.args), ran]).toEqual([[{ cents: 10 }], []]);
  await expect(thread.answer({ decision: "approve", args: { cents: "all" } })).rejects.toThrow(/cents/);
  await thread.answer({ decision: "approve", args: { cents: 5 } });
  expect([thread.status, ran]).toEqual(["completed", [[{ cents: 5 }, expect.stringMatching(/^call_/)]]]);
});

test("Holdpoint's options go on top, the last streamed value counts, and toModelOutput shapes it", async () => {
  const streaming = tool({
    inputSchema: z.object({ cents: z.number() }),
    async *execute({ cents }) {
      yield "paying";
      yield `paid ${cents}`;
    },
    toModelOutput: ({ output }) => ({ type: "text", value: output.toUpperCase() }),
  });
  const tools = [defineTool({ ...streaming, name: "pay", approval: { when: ({ cents }) => cents > 100 } })];
  expect((await runThread(agentWith({ tools }), "Go", { model: [pay(10), shown] })).output).toBe("PAID 10");
  expect((await runThread(agentWith({ tools }), "Go", { model: [pay(500), shown] })).status).toBe("waiting");
});

test("mistakes are named", () => {
  const search = anthropic.tools.webSearch_20250305({});
  const own = tool({ inputSchema: z.object({}), execute: () => "" });
  expect(() => defineTool({ ...search, name: "search" })).toThrow(/providerTools/);
  expect(() => defineTool({ ...own, name: "own", aproval: false })).toThrow(/aproval/);
  expect(() => agentWith({ providerTools: { own } })).toThrow(/providerTools/);
  expect(() => agentWith({ tools: [own] })).toThrow(/defineTool/);
});

test("a provider's tool is offered only if the agent lists it, and its use is in the log", async () => {
  const blocks = [
    { type: "server_tool_use", id: "srvtoolu_1", name: "web_search", input: { query: "rates" } },
    { type: "web_search_tool_result", tool_use_id: "srvtoolu_1", content: [] },
  ];
  const server = await provider({ text: "No idea." }, { blocks, text: "None." });
  const options = { model: nativeModels["anthropic v3"](server.url), askHuman: false };
  await runThread(agentWith(options), "Go");
  const providerTools = { web_search: anthropic.tools.webSearch_20250305({}) };
  const { events } = await runThread(agentWith({ ...options, providerTools }), "Go");
  expect(server.requests.map(({ tools }) => tools?.length)).toEqual([undefined, 1]);
  expect(events.find(({ type }) => type === "step_decided").providerCalls).toMatchObject([
    { tool: "web_search" },
  ]);
});
