import type { BulkAction, BulkBody, BulkResult, Page } from "@holdpoint/core";
import { messageOf } from "@holdpoint/core";
import { type ReactNode, useEffect, useState } from "react";
import { send } from "../data/http.ts";
import type { Resource } from "../data/use-resource.ts";
import { Dialog, FormDialog } from "../parts/dialog.tsx";
import { Loaded } from "../parts/states.tsx";
import { toast } from "../parts/toast.tsx";
import { Text } from "../parts/value.tsx";
import { Status, titleOf } from "../thread/status.tsx";

interface BulkProps {
  /** It must stay the same object, since a new one is previewed anew. */
  target: Pick<BulkBody, "action" | "ids" | "filter">;
  onDone(): void;
  onClose(): void;
}

const wording: Record<BulkAction, { verb: string; done: string; effect: string }> = {
  resume: { verb: "Resume", done: "resumed", effect: "Each goes on where it stopped, and uses real tools." },
  cancel: {
    verb: "Cancel",
    done: "cancelled",
    effect:
      "Their requests are withdrawn and their children cancelled. A call that has started may still take effect.",
  },
};

function threads(count: number): string {
  return count === 1 ? "1 thread" : `${count} threads`;
}

const maxPages = 20;

/** Goes on to the first page that has a thread to change, since the oldest may all be left as they are. */
async function previewOf(target: BulkProps["target"]): Promise<Page<BulkResult>> {
  for (let pages = 1, cursor: string | undefined; ; pages++) {
    const page: Page<BulkResult> = await send("POST", "v1/threads/bulk", {
      ...target,
      cursor,
      preview: true,
    });
    if (page.next === null || pages === maxPages || page.data.some(({ outcome }) => outcome === "ready"))
      return page;
    cursor = page.next;
  }
}

/** Shows which threads an action would change, and then changes exactly those. */
export function BulkDialog({ target, onDone, onClose }: BulkProps): ReactNode {
  const { action } = target;
  const { verb, done, effect } = wording[action];
  const [preview, setPreview] = useState<Resource<Page<BulkResult>>>({});
  useEffect(() => {
    previewOf(target).then(
      (data) => setPreview({ data }),
      (error) => setPreview({ error: messageOf(error) }),
    );
  }, [target]);
  const results = preview.data?.data ?? [];
  const ids = results.filter(({ outcome }) => outcome === "ready").map(({ id }) => id);

  async function apply(): Promise<void> {
    const { data } = await send<Page<BulkResult>>("POST", "v1/threads/bulk", { action, ids });
    const left = new Map(
      data.filter(({ outcome }) => outcome !== "done").map((result) => [result.id, result]),
    );
    toast(`${threads(data.length - left.size)} ${done}.`);
    onDone();
    if (left.size === 0) return;
    const remaining = results.flatMap(({ id, thread }): BulkResult | [] => {
      const result = left.get(id);
      return result ? { ...result, thread, outcome: result.outcome === "failed" ? "ready" : "skipped" } : [];
    });
    setPreview({ data: { data: remaining, next: null } });
    throw new Error(`${threads(left.size)} could not be ${done}.`);
  }

  const list = (
    <ul className="picked" aria-label="Threads">
      {results.map(({ id, thread, reason }) => (
        <li key={id}>
          <span className="spread">
            <span className={reason ? "clip soft" : "clip"}>{thread ? titleOf(thread) : id}</span>
            <small className="row">
              {thread?.agent}
              {thread && <Status thread={thread} />}
            </small>
          </span>
          {reason && (
            <small>
              Left as it is. <Text>{reason}</Text>
            </small>
          )}
        </li>
      ))}
    </ul>
  );
  if (ids.length === 0)
    return (
      <Dialog title={`${verb} threads`} wide onClose={onClose}>
        <div className="stack">
          <Loaded from={preview}>
            {() => (
              <p>
                There is no thread here that could be {done}.{" "}
                {preview.data?.next && "Not all were searched, so narrow the filter."}
              </p>
            )}
          </Loaded>
          {list}
        </div>
      </Dialog>
    );
  return (
    <FormDialog
      title={`${verb} ${threads(ids.length)}?`}
      verb={`${verb} ${threads(ids.length)}`}
      look={action === "cancel" ? "danger" : "primary"}
      wide
      onClose={onClose}
      onSubmit={apply}
    >
      {/* The focus stays off the button, so that a key which was meant for the page cannot change hundreds of threads. */}
      <p tabIndex={-1} data-focus>
        {effect}{" "}
        {preview.data?.next && "More threads may match. These are the oldest, so do this again for the rest."}
      </p>
      {list}
    </FormDialog>
  );
}
