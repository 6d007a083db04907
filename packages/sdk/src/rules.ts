import { type AskRule, audience } from "@holdpoint/core";
import { z } from "zod";
import { callback } from "./definition.ts";

/** What a `from` function gives. It may leave gaps, such as a `requester` that is not known, but must name someone. */
export type Names = readonly (string | undefined)[] | Promise<readonly (string | undefined)[]>;

/** A rule whose `from` may also be a function, which is asked each time that the rule is used. */
export type WithComputedFrom<Given extends AskRule, Args extends unknown[]> = Omit<Given, "from"> &
  ComputedFrom<Args>;

interface ComputedFrom<Args extends unknown[]> {
  /** Ids of humans, and groups as `group:name`, or a function that gives them. By default any approver may answer. */
  from?: readonly string[] | { compute(...args: Args): Names }["compute"];
}

/** Extends a rule's schema so that `from` may be a function. A list is still checked item by item. */
export const computedFrom = {
  from: z
    .preprocess((given) => (callback.safeParse(given).success ? undefined : given), audience.optional())
    .optional(),
};

/** `true` and `false` stand for a rule that says nothing. */
export function orBoolean(rule: z.ZodType): z.ZodType {
  return z.preprocess((value) => (typeof value === "boolean" ? {} : value), rule);
}
