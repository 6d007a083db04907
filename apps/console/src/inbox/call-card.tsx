import { type RequestView, visible } from "@holdpoint/core";
import type { ReactNode } from "react";
import { Diff } from "../form/diff.tsx";
import { Badge } from "../parts/badge.tsx";
import { Value } from "../parts/value.tsx";

/** The exact call that a request is about, with its locked fields and any edit. */
export function CallCard({
  request,
  description,
}: {
  request: RequestView;
  description?: string;
}): ReactNode {
  const { kind, call, originalArgs, editable, revision } = request;
  if (!call) return null;
  return (
    <section className="card" aria-label="Arguments">
      <header>
        <code>{visible(call.tool)}</code>
        <span className="soft">{description}</span>
        {revision > 0 && <Badge word="edited" />}
      </header>
      <Value value={call.args} editable={kind === "approval" ? editable : undefined} />
      {originalArgs !== undefined && (
        <div className="edit">
          <h3>Changed from what the agent proposed</h3>
          <Diff before={originalArgs} after={call.args} />
        </div>
      )}
    </section>
  );
}
