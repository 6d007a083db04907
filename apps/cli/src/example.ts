import { packageFile } from "./package.ts";

// `demo` and `dev --example` share this example.

export const exampleConfig = packageFile("examples/holdpoint.config.ts");
export const exampleTask = "Order A-1001 arrived broken. Please refund it.";

export function modelNote(): string {
  return process.env.OPENAI_API_KEY || process.env.OPENAI_BASE_URL
    ? "The examples use the model that OPENAI_API_KEY and OPENAI_BASE_URL point at."
    : "The examples use a rule-based stand-in, not an LLM. Set OPENAI_API_KEY for a real model.";
}
