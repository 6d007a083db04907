import { isChildId, type ThreadView, visible } from "@holdpoint/core";
import type { ReactNode } from "react";
import { linkTo } from "../data/route.ts";
import type { Selection } from "../data/use-selection.ts";
import { dollars, tokens } from "../parts/format.ts";
import { Icon } from "../parts/icon.tsx";
import type { Column } from "../parts/table.tsx";
import { Ago } from "../parts/time.tsx";
import { preview } from "../parts/value.tsx";
import { Status, titleOf } from "../thread/status.tsx";

export interface ListState {
  selected: Selection;
  unfolded: Selection;
}

const childrenCounted = 100;

/** `depth` is how far the rows are below those of the list itself. */
export function threadColumns(
  { selected, unfolded }: ListState,
  depth: number,
  head?: ReactNode,
): Column<ThreadView>[] {
  return [
    {
      title: "Select",
      look: "check",
      head,
      cell: ({ id }) => (
        <input
          type="checkbox"
          aria-label={`Select ${id}`}
          checked={selected.has(id)}
          onChange={(event) => selected.set([id], event.target.checked)}
        />
      ),
    },
    {
      title: "Task",
      look: "fill",
      cell: (thread) => <Task thread={thread} unfolded={unfolded} depth={depth} />,
    },
    { title: "Agent", cell: ({ agent }) => agent },
    {
      title: "Status",
      cell: (thread) => (
        <>
          <Status thread={thread} />
          <Awaited thread={thread} />
        </>
      ),
    },
    {
      title: "Cost",
      look: "number",
      cell: ({ usage }) =>
        usage.costUsd === undefined ? (
          <span className="soft">{tokens(usage)} tokens</span>
        ) : (
          dollars(usage.costUsd)
        ),
    },
    { title: "Started", look: "number", cell: ({ createdAt }) => <Ago at={createdAt} /> },
  ];
}

function Task({
  thread,
  unfolded,
  depth,
}: {
  thread: ThreadView;
  unfolded: Selection;
  depth: number;
}): ReactNode {
  const { id, summary, error, warnings, pause, output, metadata } = thread;
  const children = summary?.children ?? 0;
  const isOpen = unfolded.has(id);
  const problem = error?.message ?? warnings?.[0];
  return (
    <div className={depth > 0 ? "task child" : "task"} style={{ marginLeft: Math.max(0, depth - 1) * 16 }}>
      <a className="clip" href={linkTo("threads", id)} title={id}>
        {titleOf(thread)}
      </a>
      {children > 0 && (
        <button
          type="button"
          className="quiet fold"
          aria-expanded={isOpen}
          onClick={() => unfolded.set([id], !isOpen)}
        >
          <Icon name="unfold" />
          {children === 1 ? "1 child" : `${children}${children >= childrenCounted ? "+" : ""} children`}
        </button>
      )}
      <small className={problem ? "clip urgent" : "clip"}>
        {depth === 0 && isChildId(id) && "A child · "}
        {preview(problem ?? pause?.message ?? output ?? metadata) || id}
      </small>
    </div>
  );
}

/** What the thread waits for, and from whom. */
function Awaited({ thread: { summary, signals } }: { thread: ThreadView }): ReactNode {
  const [request, ...others] = summary?.requests ?? [];
  if (!request) return signals && <small className="clip awaited">{visible(signals.join(", "))}</small>;
  const { id, kind, tool, from } = request;
  const what = kind === "approval" ? (tool ?? "sign-off") : kind;
  const text = visible(
    `${what} · ${from?.join(", ") ?? "any approver"}${others.length > 0 ? ", and more" : ""}`,
  );
  return (
    <a className="clip awaited" href={linkTo("requests", id)} title={text}>
      {text}
    </a>
  );
}
