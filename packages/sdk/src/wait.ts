import { type Duration, duration, signalName } from "@holdpoint/core";
import { z } from "zod";
import { check, name, zodSchema } from "./definition.ts";

export interface SignalOptions<Data = unknown> {
  /** The name under which the signal is sent to the thread. */
  signal: string;
  /** What the signal's data must fit. A signal that does not fit is dropped, and the wait goes on. */
  schema?: z.ZodType<Data>;
  /** By default it waits for ever. */
  timeout?: Duration;
}

export interface WaitOptions<Name extends string> extends SignalOptions {
  name: Name;
  /** Tells the model when to wait. */
  description: string;
}

export interface Wait<Name extends string = string> extends WaitOptions<Name> {
  readonly kind: "wait";
}

export const signalOptions = z.strictObject({
  signal: signalName,
  schema: zodSchema.optional(),
  timeout: duration.optional(),
});

const waitOptions = signalOptions.extend({
  kind: z.literal("wait").optional(),
  name,
  description: z.string(),
});

/** Defines a tool with which an agent waits for a signal, such as a webhook. Its result is the signal's data. */
export function defineWait<const Name extends string>(options: WaitOptions<Name>): Wait<Name> {
  check(waitOptions, options, "The wait");
  return { ...options, kind: "wait" };
}
