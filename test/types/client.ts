// Never run: `npm run typecheck` is the test. A line under @ts-expect-error fails it by compiling.
import {
  type Client,
  type Config,
  createClient,
  defineAgent,
  defineConfig,
  defineTool,
  defineWorkflow,
  type HumanRequest,
  type Json,
  type Thread,
  type ThreadHandle,
} from "holdpoint";
import { runThread } from "holdpoint/testing";
import { expectTypeOf } from "vitest";
import { z } from "zod";

const refund = defineTool({
  name: "refund",
  description: "",
  parameters: z.object({ cents: z.int() }),
  execute: async ({ cents }) => ({ paid: cents }),
});
const mail = defineTool({
  name: "mail",
  description: "",
  parameters: z.object({ to: z.string() }),
  execute: () => {},
});
const support = defineAgent({
  name: "support",
  model: "m",
  instructions: "",
  tools: [refund, mail],
  policy: (call) => (call.tool === "refund" && call.args.cents > 100 ? "ask" : "allow"),
});
const rater = defineAgent({
  name: "rater",
  model: "m",
  instructions: "",
  input: z.object({ text: z.string() }),
  output: z.object({ stars: z.int() }),
});
const flow = defineWorkflow({
  name: "flow",
  input: z.object({ id: z.int() }),
  tools: [support, rater, refund],
  async run({ id }, step) {
    const text = await step.agent("a", support, "Hi");
    const { stars } = await step.agent("b", rater, { text });
    const { paid } = await step.tool("c", refund, { cents: id });
    expectTypeOf(await step.ask("d", "?")).toEqualTypeOf<string>();
    const sure = await step.ask("e", "?", { answer: z.boolean() });
    // @ts-expect-error The agent takes an object.
    await step.agent("f", rater, "Hi");
    // @ts-expect-error The tool takes a number.
    await step.tool("g", refund, { cents: "1" });
    // @ts-expect-error The tool is not in `tools`.
    await step.tool("h", mail, { to: "" });
    return { text, stars, paid, sure };
  },
});
type Result = { text: string; stars: number; paid: number; sure: boolean };

const config = defineConfig({ agents: [support, rater, flow] });
const client = createClient<typeof config>();

// @ts-expect-error There is no such agent.
await client.start("suport", "Hi");
// @ts-expect-error The input does not fit.
await client.start("rater", { text: 1 });
// @ts-expect-error Nor does this, where the agent itself is given.
await client.start(flow, { id: "1" });

expectTypeOf(await (await client.start("support", "Hi")).result()).toEqualTypeOf<string>();
expectTypeOf(await (await client.start("rater", { text: "" })).result()).toEqualTypeOf<{ stars: number }>();
expectTypeOf(await (await client.start("flow", { id: 1 })).result()).toEqualTypeOf<Result>();
expectTypeOf(await (await createClient().start(flow, { id: 1 })).result()).toEqualTypeOf<Result>();
expectTypeOf(await (await createClient().start("any", 1)).result()).toEqualTypeOf<Json>();
for (const { output } of (await client.threads()).data)
  expectTypeOf(output).toEqualTypeOf<string | { stars: number } | Result | undefined>();

for (const { call } of await client.thread<"flow">("id").requests()) {
  if (call?.tool === "refund") expectTypeOf(call.args).toEqualTypeOf<{ cents: number }>();
  // A tool of a child's.
  if (call?.tool === "mail") expectTypeOf(call.args).toEqualTypeOf<{ to: string }>();
  if (call?.tool === "rater") expectTypeOf(call.args.input).toEqualTypeOf<{ text: string }>();
}

const thread = await runThread(
  flow,
  { id: 1 },
  {
    tools: { mail: ({ to }) => to.length },
    answers: ({ call }) => (call?.tool === "refund" && call.args.cents < 100 ? "approve" : "reject"),
  },
);
expectTypeOf(thread.output).toEqualTypeOf<Result | undefined>();
// @ts-expect-error There is no such tool.
await runThread(support, "Hi", { tools: { refnud: () => 1 } });

// The types without arguments stand for any agent of any config.
const anyClient: Client = createClient();
const anyHandle: ThreadHandle = await createClient<Config>().start("any", 1);
expectTypeOf(await anyHandle.get()).toExtend<Thread>();
expectTypeOf((await anyClient.requests()).data).toExtend<HumanRequest[]>();
