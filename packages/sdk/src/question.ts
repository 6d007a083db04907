import { type OptionsRule, optionsRule } from "@holdpoint/core";
import { z } from "zod";
import { check, name, zodSchema } from "./definition.ts";
import { computedFrom, type WithComputedFrom } from "./rules.ts";
import type { ThreadContext } from "./tool.ts";

export interface QuestionOptions<Name extends string>
  extends WithComputedFrom<OptionsRule, [context: ThreadContext & { question: string }]> {
  name: Name;
  /** Tells the model when to ask this question. */
  description: string;
  /** The schema that the answer must fit. An answer that does not fit is sent back to the person, with the reason. */
  answer?: z.ZodType;
}

export interface Question<Name extends string = string> extends QuestionOptions<Name> {
  readonly kind: "question";
}

const questionOptions = optionsRule.extend({
  ...computedFrom,
  kind: z.literal("question").optional(),
  name,
  description: z.string(),
  answer: zodSchema.optional(),
});

/** Defines a tool like `ask_human`, with its own recipients and its own form of answer. */
export function defineQuestion<const Name extends string>(options: QuestionOptions<Name>): Question<Name> {
  check(questionOptions, options, "The question");
  return { ...options, kind: "question" };
}
