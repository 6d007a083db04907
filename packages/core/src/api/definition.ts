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
      : AsJson<z.output<NonNullable<A["output"]>>>
  : never;

/** What a value comes back as after it has been stored as JSON. A `Date`, for one, comes back as a string. */
export type AsJson<Value> = unknown extends Value
  ? Value
  : Value extends Json
    ? Value
    : Value extends { toJSON(): infer Plain }
      ? AsJson<Plain>
      : Value extends bigint
        ? string
        : Value extends undefined | symbol | AnyFunction
          ? null
          : // What is left is an object, or the `void` of a tool that returns nothing.
            Value extends object
            ? ObjectAsJson<Value>
            : Value;

type AnyFunction = (...args: never[]) => unknown;

type ObjectAsJson<Value> =
  Value extends ReadonlyMap<unknown, infer Item>
    ? Record<string, FieldAsJson<Item>>
    : Value extends ReadonlySet<infer Item>
      ? AsJson<Item>[]
      : Value extends readonly unknown[]
        ? { [Index in keyof Value]: AsJson<Value[Index]> }
        : { [Key in keyof Value as Value[Key] extends AnyFunction ? never : Key]: FieldAsJson<Value[Key]> };

/** A field that is undefined is left out, and so reads as undefined. Anywhere else, undefined becomes null. */
type FieldAsJson<Value> = Value extends undefined ? undefined : AsJson<Value>;
