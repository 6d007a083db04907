import { type CallRule, callRule } from "@holdpoint/core";
import { z } from "zod";
import type { ThreadContext, Tool } from "./tool.ts";

/** A call that has passed its tool's schema. Narrowing on `tool` narrows `args`. */
export type PolicyCall<Each = Tool> =
  Each extends Tool<infer Name, infer Parameters>
    ? ThreadContext & { tool: Name; args: z.output<Parameters> }
    : Each extends { kind: "agent" | "workflow"; name: infer Name }
      ? ThreadContext & { tool: Name; args: { input: unknown } }
      : never;

/** A policy can only add restrictions: "allow" does not waive a tool's own `approval`. */
export type PolicyVerdict =
  | "allow"
  | "ask"
  | "deny"
  | { decision: "allow" }
  | ({ decision: "ask"; reason?: string } & CallRule)
  | { decision: "deny"; reason?: string };

const reason = z.string().optional();

export const policyVerdict = z.preprocess(
  (value) => (typeof value === "string" ? { decision: value } : value),
  z.discriminatedUnion("decision", [
    z.strictObject({ decision: z.literal("allow") }),
    callRule.extend({ decision: z.literal("ask"), reason }),
    z.strictObject({ decision: z.literal("deny"), reason }),
  ]),
);
