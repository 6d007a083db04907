// The config that `holdpoint worker` loads for the workload `growth`.
import { setTimeout as sleep } from "node:timers/promises";
import { defineAgent, defineConfig, defineTool, defineWorkflow, type ModelReply } from "holdpoint";
import { z } from "zod";
import { noteStart } from "../work/starts.ts";

const toolMs = 50;
const mostOpenSteps = 64;
const sized = z.object({ count: z.int(), bytes: z.int() });

function upTo(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index);
}

function sum(numbers: number[]): number {
  return numbers.reduce((total, each) => total + each, 0);
}

const measure = defineWorkflow({ name: "measure", tools: [], run: async (text) => text.length });

const parallel = defineWorkflow({
  name: "parallel",
  input: sized,
  tools: [measure],
  async run({ count, bytes }, step) {
    const children = upTo(count).map((index) => step.agent(`child ${index}`, measure, "x".repeat(bytes)));
    return sum(await Promise.all(children));
  },
});

const sequential = defineWorkflow({
  name: "sequential",
  input: sized,
  tools: [measure],
  maxSteps: 10_000,
  async run({ count, bytes }, step) {
    let total = 0;
    for (const index of upTo(count)) total += await step.agent(`child ${index}`, measure, "x".repeat(bytes));
    return total;
  },
});

const work = defineTool({
  name: "work",
  description: "Work for a moment",
  parameters: z.object({ round: z.int() }),
  async execute(_, { threadId }) {
    noteStart(threadId);
    await sleep(toolMs);
  },
});

const busy = defineAgent({
  name: "busy",
  model: {
    name: "in-process",
    async respond({ messages }): Promise<ModelReply> {
      return { text: "", calls: [{ tool: "work", args: { round: messages.length } }] };
    },
  },
  instructions: "Work until you are cancelled.",
  tools: [work],
  maxSteps: 10_000,
});

const group = defineWorkflow({
  name: "group",
  input: z.object({ leaves: z.int() }),
  tools: [busy],
  run: ({ leaves }, step) =>
    Promise.all(upTo(leaves).map((index) => step.agent(`leaf ${index}`, busy, "Go"))),
});

/** The leaves are spread over groups, because a workflow has only so many steps open at a time. */
const tree = defineWorkflow({
  name: "tree",
  input: z.object({ groups: z.int().max(mostOpenSteps), leaves: z.int() }),
  tools: [group],
  run: ({ groups, leaves }, step) =>
    Promise.all(
      upTo(groups).map((index) =>
        step.agent(`group ${index}`, group, { leaves: Math.floor((leaves + index) / groups) }),
      ),
    ),
});

export default defineConfig({ agents: [parallel, sequential, tree] });
