import { createAnthropic } from "@ai-sdk/anthropic";
import { createGoogleGenerativeAI } from "@ai-sdk/google";
import { createAnthropic as createAnthropicV2 } from "ai-sdk-anthropic-v2";
import { createAnthropic as createAnthropicV4 } from "ai-sdk-anthropic-v4";
import { onTestFinished } from "vitest";
import { anthropicApi } from "./native/anthropic.ts";
import { geminiApi } from "./native/gemini.ts";
import { startOpenAiServer } from "./openai-server.ts";

const nativeApis = [
  [/^\/v1\/messages$/, anthropicApi],
  [/^\/v1\/models\/[\w.-]+:(streamG|g)enerateContent$/, geminiApi],
];
const apiKey = "a-key-that-is-only-for-tests";

/** The real provider packages, for each version of the specification, pointed at a stand-in. */
export const nativeModels = {
  "anthropic v2": (baseURL) => createAnthropicV2({ baseURL, apiKey })("claude-sonnet-4-6"),
  "anthropic v3": (baseURL) => createAnthropic({ baseURL, apiKey })("claude-sonnet-4-6"),
  "anthropic v4": (baseURL) => createAnthropicV4({ baseURL, apiKey })("claude-sonnet-4-6"),
  "google v3": (baseURL) => createGoogleGenerativeAI({ baseURL, apiKey })("gemini-3.5-flash"),
};

/** A stand-in for OpenAI, Anthropic and Gemini that lasts until the test ends. It gives `decisions` in turn, and then the last one again. */
export async function provider(...decisions) {
  const server = await startOpenAiServer((request) => {
    const next = decisions.length > 1 ? decisions.shift() : decisions[0];
    return typeof next === "function" ? next(request) : next;
  }, nativeApis);
  onTestFinished(server.close);
  return server;
}
