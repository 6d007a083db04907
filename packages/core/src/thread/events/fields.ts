import { z } from "zod";

// The fields that several events share.

/** Milliseconds since the epoch, by the fleet's clock. */
export const at = z.number();
export const by = z.string().optional();
/** The human on whose behalf an application acted, using its own API key. */
export const requester = z.string().optional();
/** The contributors that a parent or a child passes on. See contributors.ts. */
export const contributors = z.array(z.string()).optional();
export const callId = z.string();
export const attempt = z.number();
export const step = z.number();
/** The step whose draft the event is about. A newer draft can replace that one while it is being checked. */
export const draftStep = step.optional();

/** Where user code threw. It is for operators, and is never shown to a model. */
export const stack = z.string().optional();
/** The `replay.version` of the state that a workflow's code ran on. The event is dropped if that has changed since. */
export const replayVersion = z.number().optional();
