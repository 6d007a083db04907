// A user's program, as it was written against the second release. It must go on working unchanged.
import { appendFileSync } from "node:fs";
import { defineConfig, defineTool, defineWorkflow } from "holdpoint";
import { z } from "zod";
import first from "./format-1.config.ts";

const note = (entry) => appendFileSync(`${process.env.LEDGER}.trips`, `${JSON.stringify(entry)}\n`);

const book = defineTool({
  name: "book",
  description: "Book a seat",
  parameters: z.object({ seat: z.string(), cents: z.int() }),
  approval: {
    when: ({ cents }) => cents > 100,
    message: ({ seat }) => `Book ${seat}`,
    from: ["group:finance"],
    quorum: 2,
    editable: ["cents"],
  },
  async execute(args, { tenant, files }) {
    const texts = await Promise.all(files.map(async (file) => Buffer.from(await file.bytes()).toString()));
    note({ booked: args.seat, tenant });
    return { ...args, texts };
  },
});
const unbook = defineTool({
  name: "unbook",
  description: "Give a seat back",
  parameters: z.object({ seat: z.string() }),
  execute: ({ seat }) => note({ unbooked: seat }),
});

const trip = defineWorkflow({
  name: "trip",
  input: book.parameters,
  tools: [book, unbook],
  concurrency: { key: ({ input }) => input.seat, limit: 1 },
  async run(input, step) {
    const booking = await step.tool("book", book, input);
    step.undo("unbook", unbook, { seat: input.seat });
    return { booking, paid: await step.waitFor("payment", { signal: "paid" }) };
  },
});

export default defineConfig({ ...first, agents: [...first.agents, trip] });
