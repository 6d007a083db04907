import { type RequestView, visible } from "@holdpoint/core";
import { type ReactNode, useEffect, useState } from "react";
import type { Selection } from "../data/use-selection.ts";
import { Badge } from "../parts/badge.tsx";
import { Ago } from "../parts/time.tsx";
import { preview } from "../parts/value.tsx";
import { Deadline } from "./request-detail.tsx";
import { leadOf } from "./wording.ts";

interface RowProps {
  request: RequestView;
  link: string;
  isOpen: boolean;
  /** Given if the request can be approved together with others. */
  selection?: Selection;
}

export function RequestRow({ request, link, isOpen, selection }: RowProps): ReactNode {
  const { id, status, kind, call, agent, votes, quorum, files = [] } = request;
  const { title, rest } = leadOf(request);
  const [element, setElement] = useState<HTMLElement | null>(null);
  useEffect(() => {
    if (isOpen) element?.scrollIntoView({ block: "nearest" });
  }, [isOpen, element]);
  return (
    <li ref={setElement}>
      {selection && (
        <input
          type="checkbox"
          aria-label={`Select: ${title}`}
          checked={selection.has(id)}
          onChange={(event) => selection.set([id], event.target.checked)}
        />
      )}
      <a href={link} aria-current={isOpen}>
        <span className="spread">
          <strong className="clip">{title}</strong>
          <small>
            <Ago at={request.createdAt} />
          </small>
        </span>
        <span className="clip soft">
          {call && kind !== "question" ? `${visible(call.tool)} · ${preview(call.args)}` : preview(rest)}
        </span>
        <small className="row">
          <Badge word={status === "pending" ? kind : status} />
          {agent && <span className="clip">{visible(agent)}</span>}
          {quorum > 1 && <span>{`${votes.length} of ${quorum}`}</span>}
          {files.length > 0 && <span>{files.length === 1 ? "1 file" : `${files.length} files`}</span>}
          <Deadline request={request} />
        </small>
      </a>
    </li>
  );
}
