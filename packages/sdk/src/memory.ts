import type { MemoryStore } from "@holdpoint/memory/contract";
import type { AiSdkEmbeddingModel, Embedder } from "@holdpoint/models";
import { z } from "zod";
import { callback, count } from "./definition.ts";
import type { Awaitable, ThreadContext } from "./tool.ts";

export interface MemoryOptions {
  /**
   * Which of a tenant's threads share memories: all threads of this agent ("agent"), those with the same `requester` ("user"), or
   * those for which a function returns the same string. A thread that has no scope has no memory.
   */
  scope: "agent" | "user" | ((context: ThreadContext) => Awaitable<string | undefined>);
  /** A string is short for `openaiEmbedder({ model })`. By default "text-embedding-3-small". */
  embedder?: Embedder | AiSdkEmbeddingModel | string;
  /** A store of your own, which replaces Redis and the embedder. */
  store?: MemoryStore;
  /** Whether the agent gets the `remember`, `recall` and `forget` tools. True by default. */
  tools?: boolean;
  /** How many memories are looked up and shown with each new message. None by default, and 5 for `true`. */
  recall?: boolean | number;
  /**
   * What is remembered automatically. "outcomes" is what tools returned or threw, and "feedback" is people's
   * rejections, edits and ratings.
   */
  learn?: readonly ("outcomes" | "feedback")[];
}

export const memoryOptions = z
  .strictObject({
    scope: z.union([z.enum(["agent", "user"]), callback], {
      error: 'Expected "agent", "user" or a function',
    }),
    embedder: z
      .union([
        z.string().min(1),
        z.object({ name: z.string().min(1), embed: callback }),
        z.object({ modelId: z.string(), doEmbed: callback }),
      ])
      .optional(),
    store: z.object({ remember: callback, recall: callback, forget: callback }).optional(),
    tools: z.boolean().optional(),
    recall: z.union([z.boolean(), count.max(50)]).optional(),
    learn: z.array(z.enum(["outcomes", "feedback"])).optional(),
  })
  .refine(({ store, embedder }) => !(store && embedder), "Give a store or an embedder, not both");
