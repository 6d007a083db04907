import { hasEnded, type ThreadView, visible } from "@holdpoint/core";
import { type ReactNode, useState } from "react";
import { linkTo } from "../data/route.ts";
import { usePages } from "../data/use-resource.ts";
import { Button } from "../parts/button.tsx";
import { count, dollars, duration } from "../parts/format.ts";
import { Problem } from "../parts/states.tsx";
import { Pager } from "../parts/table.tsx";
import { Ago } from "../parts/time.tsx";
import { Value } from "../parts/value.tsx";
import { Status } from "./status.tsx";

export function Facts({ thread, hasChildren }: { thread: ThreadView; hasChildren: boolean }): ReactNode {
  const { usage, parentId, forkedFrom, metadata, createdAt, updatedAt } = thread;
  const link = (id?: string): ReactNode =>
    id && (
      <a className="mono clip" href={linkTo("threads", id)}>
        {id}
      </a>
    );
  const facts: Record<string, ReactNode> = {
    Started: <Ago at={createdAt} />,
    Took: hasEnded(thread.status) ? duration(Date.parse(updatedAt) - Date.parse(createdAt)) : undefined,
    Steps: thread.steps,
    "Input tokens": count(usage.inputTokens),
    "Of them cached": usage.cachedTokens ? count(usage.cachedTokens) : undefined,
    "Output tokens": count(usage.outputTokens),
    Cost: usage.costUsd === undefined ? "not priced" : dollars(usage.costUsd),
    "Waits for signals": thread.signals && visible(thread.signals.join(", ")),
    Rollback: thread.rollback,
    Priority: thread.priority,
    Requester: thread.requester,
    Parent: link(parentId),
    "Forked from": link(forkedFrom?.threadId),
  };
  return (
    <aside className="stack" aria-label="About this thread">
      <dl className="value card">
        {Object.entries(facts)
          .filter(([, fact]) => fact !== undefined)
          .map(([name, fact]) => (
            <div key={name}>
              <dt>{name}</dt>
              <dd>{fact}</dd>
            </div>
          ))}
      </dl>
      {Object.keys(metadata).length > 0 && (
        <section>
          <h2>Metadata</h2>
          <div className="card">
            <Value value={metadata} />
          </div>
        </section>
      )}
      {hasChildren && (
        <section>
          <h2>Children</h2>
          <Children parent={thread} />
        </section>
      )}
    </aside>
  );
}

function Children({ parent }: { parent: ThreadView }): ReactNode {
  const query = { parentId: parent.id, order: "oldest", limit: 20 };
  const pages = usePages<ThreadView>("v1/threads", query, "threads");
  return (
    <>
      <Problem message={pages.error} />
      <ul className="tree">
        {pages.data?.length === 0 && <li className="soft">No children.</li>}
        {pages.data?.map((child) => (
          <Child key={child.id} thread={child} />
        ))}
      </ul>
      <Pager pages={pages} />
    </>
  );
}

/** A thread's children are read only when it is expanded, because a family can have thousands of threads. */
function Child({ thread }: { thread: ThreadView }): ReactNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <li>
      <span className="row">
        <Button
          look="quiet"
          label={`${isOpen ? "Hide" : "Show"} the children of ${thread.agent}`}
          onPress={() => setOpen(!isOpen)}
        >
          {isOpen ? "−" : "+"}
        </Button>
        <a href={linkTo("threads", thread.id)}>{thread.agent}</a>
        <Status thread={thread} />
      </span>
      {isOpen && <Children parent={thread} />}
    </li>
  );
}
