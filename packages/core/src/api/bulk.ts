import { z } from "zod";
import { limits } from "../limits.ts";
import { threadStatus } from "../thread/state.ts";
import { threadView } from "./shapes.ts";

export const bulkAction = z.enum(["resume", "cancel"]);
export type BulkAction = z.infer<typeof bulkAction>;

/** Values of metadata to look for. They are compared as text. */
export const labels = z.record(z.string(), z.union([z.string(), z.number(), z.boolean()]).transform(String));

/** A filter only ever previews. So no thread is changed that the caller has not been shown, or named. */
export const bulkBody = z
  .strictObject({
    action: bulkAction,
    ids: z.array(z.string().max(1_000)).min(1).max(limits.pageSize).optional(),
    filter: z
      .strictObject({
        agent: z.string().min(1).max(64).optional(),
        status: threadStatus.optional(),
        metadata: labels.optional(),
        search: z
          .string()
          .max(200)
          .regex(/[\p{L}\p{N}]/u, "Give a word, since a search without one matches every thread")
          .optional(),
        /** Leaves out children, which follow their parents. It is true by default, unless `agent` is given. */
        roots: z.boolean().optional(),
      })
      .optional(),
    cursor: z.string().max(1_000).optional(),
    preview: z.boolean().optional(),
  })
  .refine(({ ids, filter }) => !ids !== !filter, "Give either `ids` or a `filter`")
  .refine(
    ({ filter, preview }) => !filter || preview,
    "A `filter` needs `preview: true`. Then send the `ids` that the preview has listed",
  );
export type BulkBody = z.input<typeof bulkBody>;

export const bulkResult = z.object({
  id: z.string(),
  /** `ready` is a preview's word for a thread that would be changed. One that has `failed` can be sent again. */
  outcome: z.enum(["ready", "done", "skipped", "failed"]),
  reason: z.string().optional(),
  /** A preview has the thread, with its summary. */
  thread: threadView.optional(),
});
export type BulkResult = z.infer<typeof bulkResult>;
