import type {
  Definition,
  InputOf,
  Json,
  OutputOf,
  RequestView,
  ThreadEvent,
  ThreadView,
} from "@holdpoint/core";
import type { z } from "zod";

/** The calls that an agent, or any agent below it, can make. */
type CallsOf<A> = A extends Definition
  ? string extends A["name"]
    ? { tool: string; args: unknown }
    : CallOf<NonNullable<A["tools"]>[number]>
  : never;

type CallOf<Each> = Each extends {
  kind: "tool";
  name: infer Name;
  parameters: infer Parameters extends z.ZodType;
}
  ? { tool: Name; args: z.input<Parameters> }
  : Each extends Definition
    ? { tool: Each["name"]; args: { input: InputOf<Each> } } | CallsOf<Each>
    : never;

export interface Thread<A extends Definition = Definition> extends Omit<ThreadView, "output"> {
  output?: OutputOf<A>;
}

/**
 * A request that waits for a person. Narrowing on `call.tool` narrows `call.args`. The call may be a child thread's.
 */
export interface HumanRequest<A extends Definition = Definition> extends Omit<RequestView, "call"> {
  call?: CallsOf<A> & { parsed?: Json };
}

/**
 * A stored event with its place in the log, or a piece of text that is still being written. A descendant's request comes
 * as `request_opened` and `request_settled` too, with that thread's id as `childId` and the `seq` of the event before.
 */
export type StreamItem =
  | (ThreadEvent & { seq: number; childId?: string })
  | {
      type: "text";
      step: number;
      attempt: number;
      /** How much of this attempt's text came before. */
      offset?: number;
      delta: string;
    };

export interface PageOptions {
  limit?: number;
  cursor?: string;
  order?: "oldest" | "newest";
}
