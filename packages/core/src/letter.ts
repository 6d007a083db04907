import { z } from "zod";
import { requestView, threadView } from "./api/shapes.ts";
import { route } from "./request/terms.ts";
import { jsonObject } from "./values.ts";

const content = z.discriminatedUnion("type", [
  z.object({ type: z.literal("text"), text: z.string() }),
  z.object({ type: z.literal("json"), body: jsonObject }),
  z.object({ type: z.literal("thread_ended"), thread: threadView }),
  z.object({ type: z.literal("request_settled"), request: requestView, outside: jsonObject.optional() }),
]);
export type LetterContent = z.infer<typeof content>;

/** A message that needs no answer, such as a result or a callback. It is stored until it has been sent. */
export const letterState = z.object({
  id: z.string(),
  tenant: z.string().optional(),
  createdAt: z.number(),
  route,
  content,
  attempts: z.number(),
  retryAt: z.number().optional(),
  done: z.boolean().optional(),
});
export type LetterState = z.infer<typeof letterState>;

/** The outcome of one try at sending a letter. Without `retryAt`, the letter has been sent or given up on. */
export interface LetterTried {
  retryAt?: number;
}

export function reduceLetter(letter: LetterState, { retryAt }: LetterTried): LetterState {
  return { ...letter, attempts: letter.attempts + 1, retryAt, done: retryAt === undefined };
}

export function effectsOfLetter({
  done,
  retryAt,
}: LetterState): { type: "post"; id: string; notBefore?: number }[] {
  return done ? [] : [{ type: "post", id: "post", notBefore: retryAt }];
}
