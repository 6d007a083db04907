import { defineAgent, defineTool } from "holdpoint";
import { z } from "zod";
import { model } from "../model.ts";

const operations: [name: string, description: string, apply: (a: number, b: number) => number][] = [
  ["add", "Add a and b", (a, b) => a + b],
  ["subtract", "Subtract b from a", (a, b) => a - b],
  ["multiply", "Multiply a by b", (a, b) => a * b],
  ["divide", "Divide a by b", (a, b) => a / b],
];

const tools = operations.map(([name, description, apply]) =>
  defineTool({
    name,
    description,
    parameters: z.object({ a: z.number(), b: z.number() }),
    readOnly: true,
    execute: ({ a, b }) => {
      // The model is shown what a tool throws, and decides what to do about it.
      if (name === "divide" && b === 0) throw new Error("Division by zero is not defined.");
      const result = apply(a, b);
      if (!Number.isFinite(result)) throw new Error("The result is too large.");
      return result;
    },
  }),
);

// ask_human is built in. Try "multiply 3 and FD*(#F&&".
export const calculator = defineAgent({
  name: "calculator",
  model,
  instructions: `You do arithmetic, using a tool for every step. If a number is unclear, do not guess: ask for
it with ask_human. End with the result.`,
  tools,
});
