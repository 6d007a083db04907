import type { z } from "zod";
import type { Json } from "../json.ts";

/** The part of an agent or a workflow from which the types of its input, output and calls are inferred. */
export interface Definition {
  readonly kind: "agent" | "workflow";
  name: string;
  input?: z.ZodType;
  output?: z.ZodType;
  tools?: readonly unknown[];
}

export type InputOf<A extends Definition> = [NonNullable<A["input"]>] extends [never]
  ? Json
  : string extends A["name"]
    ? Json
    : z.input<NonNullable<A["input"]>>;

/** For a union of agents, the union of their outputs. */
export type OutputOf<A extends Definition> = A extends unknown
  ? [NonNullable<A["output"]>] extends [never]
    ? string
    : string extends A["name"]
      ? Json
      : z.output<NonNullable<A["output"]>>
  : never;
