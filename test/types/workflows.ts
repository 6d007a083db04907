// Never run: `npm run typecheck` is the test. A line under @ts-expect-error fails it by compiling.
import {
  createClient,
  defineAgent,
  defineTool,
  defineWait,
  defineWorkflow,
  type Json,
  StepError,
} from "holdpoint";
import { runThread } from "holdpoint/testing";
import { expectTypeOf } from "vitest";
import { z } from "zod";

const about = { description: "", parameters: z.object({ id: z.string() }) };
const book = defineTool({
  ...about,
  name: "book",
  execute: async () => ({
    at: new Date(),
    legs: [{ at: new Date() }],
    maybe: undefined as Date | undefined,
    byName: new Map<string, Date>(),
    seats: new Set<number>(),
    cents: 1n,
  }),
});
const unbook = defineTool({ ...about, name: "unbook", execute: () => {} });
const unlisted = defineTool({ ...about, name: "unlisted", execute: () => {} });
const dated = defineWorkflow({ name: "dated", run: async () => ({ legs: [{ at: new Date() }] }) });
type Dated = { legs: { at: string }[] };
const planner = defineAgent({
  name: "planner",
  model: "m",
  instructions: "",
  output: z.object({ at: z.iso.datetime().transform((text) => new Date(text)) }),
  tools: [defineWait({ name: "wait", description: "", signal: "paid", schema: z.boolean(), timeout: "3d" })],
  concurrency: { key: ({ metadata }) => String(metadata.customer), limit: 1 },
});

defineWorkflow({
  name: "trip",
  input: z.object({ vendor: z.string() }),
  tools: [book, unbook, dated, planner],
  concurrency: {
    key({ input }) {
      expectTypeOf(input).toEqualTypeOf<{ vendor: string }>();
      return input.vendor;
    },
    limit: 1,
  },
  async run(_, step) {
    const booking = await step.tool("a", book, { id: "" });
    expectTypeOf(booking).toEqualTypeOf<{
      at: string;
      legs: { at: string }[];
      maybe: string | undefined;
      byName: Record<string, string>;
      seats: number[];
      cents: string;
    }>();
    expectTypeOf((await step.call("b", book, { id: "" })).result).toEqualTypeOf<typeof booking>();
    expectTypeOf(await step.tool("c", unbook, { id: "" })).toBeVoid();
    expectTypeOf(await step.agent("d", dated, "")).toEqualTypeOf<Dated>();
    expectTypeOf(await step.agent("e", planner, "")).toEqualTypeOf<{ at: string }>();

    expectTypeOf(await step.waitFor("f", { signal: "paid" })).toEqualTypeOf<Json | undefined>();
    // A signal's data is parsed on each pass, so its schema can give a real date.
    const schema = z.string().transform((text) => new Date(text));
    expectTypeOf(await step.waitFor("g", { signal: "paid", schema })).toEqualTypeOf<Date | undefined>();
    // @ts-expect-error A wait needs the name of a signal.
    await step.waitFor("h", { timeout: "3d" });

    expectTypeOf(step.undo("i", unbook, { id: "" })).toBeVoid();
    expectTypeOf(step.rollBack()).toEqualTypeOf<Promise<void>>();
    // @ts-expect-error The tool takes text.
    step.undo("j", unbook, { id: 1 });
    // @ts-expect-error The tool is not in `tools`.
    step.undo("k", unlisted, { id: "" });
    // @ts-expect-error Only a tool can undo.
    step.undo("l", dated, "");
  },
});

expectTypeOf(await (await createClient().start(dated, "")).result()).toEqualTypeOf<Dated>();
expectTypeOf((await runThread(dated, "")).output).toEqualTypeOf<Dated | undefined>();

// @ts-expect-error A key is text or a number.
defineWorkflow({ name: "a", concurrency: { key: () => ({}), limit: 1 }, run: async () => {} });
// @ts-expect-error The limit is required.
defineWorkflow({ name: "b", concurrency: {}, run: async () => {} });

const repeatable = { ...about, name: "look", repeatable: true, execute: () => 1 };
defineTool({ ...repeatable, retryOn: true });
defineTool({ ...repeatable, retryOn: (error) => error instanceof TypeError });
// @ts-expect-error It takes a function, and no list of codes.
defineTool({ ...repeatable, retryOn: ["ECONNRESET"] });

declare const error: unknown;
if (error instanceof StepError) {
  expectTypeOf(error.kind).toEqualTypeOf<
    "failed" | "denied" | "expired" | "rejected" | "cancelled" | "lost"
  >();
  expectTypeOf(error.cause).toEqualTypeOf<
    { name: string; message: string; code?: string | number } | undefined
  >();
}
