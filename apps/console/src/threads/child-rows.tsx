import type { ThreadView } from "@holdpoint/core";
import type { ReactNode } from "react";
import { usePages } from "../data/use-resource.ts";
import { Problem } from "../parts/states.tsx";
import { Pager, Rows } from "../parts/table.tsx";
import { type ListState, threadColumns } from "./thread-columns.tsx";

/** The rows of a thread's children. They are read only once it is unfolded, because a family can have thousands. */
export function childrenOf({ id }: ThreadView, list: ListState, depth: number): ReactNode {
  return list.unfolded.has(id) && <ChildRows parentId={id} list={list} depth={depth} />;
}

function ChildRows({
  parentId,
  list,
  depth,
}: {
  parentId: string;
  list: ListState;
  depth: number;
}): ReactNode {
  const pages = usePages<ThreadView>(
    "v1/threads",
    { parentId, order: "oldest", summary: "true", limit: 20 },
    "threads and requests",
  );
  const columns = threadColumns(list, depth);
  return (
    <>
      <Rows
        rows={pages.data ?? []}
        columns={columns}
        keyOf={({ id }) => id}
        below={(child) => childrenOf(child, list, depth + 1)}
      />
      {(pages.error || pages.back || pages.forward) && (
        <tr>
          <td colSpan={columns.length}>
            <Problem message={pages.error} />
            <Pager pages={pages} />
          </td>
        </tr>
      )}
    </>
  );
}
