import { type AskRule, audience } from "@holdpoint/core";
import { z } from "zod";
import { callback } from "./definition.ts";

/**
 * What a `from` function returns. Entries may be undefined, such as an unknown `requester`, but at least one must name
 * someone.
 */
export type Names = readonly (string | undefined)[] | Promise<readonly (string | undefined)[]>;

/** A rule whose `from` may also be a function, which is called each time that the rule is used. */
export type WithComputedFrom<Given extends AskRule, Args extends unknown[]> = Omit<Given, "from"> &
  ComputedFrom<Args>;

interface ComputedFrom<Args extends unknown[]> {
  /**
   * Who may answer: ids of humans and groups written as `group:name`, or a function that returns them. By default any
   * approver may answer.
   */
  from?: readonly string[] | { compute(...args: Args): Names }["compute"];
}

/** Extends a rule's schema so that `from` may be a function. A list is still checked item by item. */
export const computedFrom = {
  from: z
    .preprocess((given) => (callback.safeParse(given).success ? undefined : given), audience.optional())
    .optional(),
};

/** Lets `true` or `false` be given in place of a rule. Both are validated as an empty rule. */
export function orBoolean(rule: z.ZodType): z.ZodType {
  return z.preprocess((value) => (typeof value === "boolean" ? {} : value), rule);
}
