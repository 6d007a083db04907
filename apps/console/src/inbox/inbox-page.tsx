import { type Me, type RequestView, visible } from "@holdpoint/core";
import { type ReactNode, useEffect, useState } from "react";
import { go, linkTo, type Route, route } from "../data/route.ts";
import { usePages } from "../data/use-resource.ts";
import { useShortcut } from "../data/use-shortcut.ts";
import { Badge } from "../parts/badge.tsx";
import { Empty, Loaded } from "../parts/states.tsx";
import { Pager } from "../parts/table.tsx";
import { Ago } from "../parts/time.tsx";
import { preview } from "../parts/value.tsx";
import { Deadline, RequestDetail } from "./request-detail.tsx";
import { headline } from "./wording.ts";

/**
 * The open request is identified by the id in the address, never by its position in the list. A change in the list
 * therefore never swaps it for another request. Only the person's own action does.
 */
export function InboxPage({ me, route: { id, query } }: { me: Me; route: Route }): ReactNode {
  const showsAll = query.show === "all";
  const pages = usePages<RequestView>(
    "v1/requests",
    showsAll ? { order: "newest" } : { status: "pending" },
    2_000,
  );
  const [answered, setAnswered] = useState<string>();
  const requests = pages.data ?? [];
  const open = (other?: RequestView): void => go(linkTo("requests", other?.id, query), "replaceState");
  const at = requests.findIndex((request) => request.id === id);
  const awaitsMe = (one: RequestView): boolean =>
    one.status === "pending" &&
    one.id !== id &&
    one.id !== answered &&
    !one.votes.some(({ by }) => by === me.id);

  useShortcut("j", () => requests[at + 1] && open(requests[at + 1]));
  useShortcut("k", () => requests[at - 1] && open(requests[at - 1]));
  useEffect(() => {
    const first = showsAll ? requests[0] : requests.find(awaitsMe);
    if (id === undefined && first && matchMedia("(min-width: 901px)").matches) open(first);
  });

  function moveOn(): void {
    setAnswered(id);
    // A slow reply may arrive after the person has opened something else, which must then stay open.
    if (!showsAll && route.get().id === id)
      open(requests.slice(at + 1).find(awaitsMe) ?? requests.find(awaitsMe));
  }

  return (
    <div className={id === undefined ? "inbox" : "inbox reading"}>
      <section className="queue" aria-label="Requests">
        <header className="heading">
          <h1>Inbox</h1>
          <nav className="tabs" aria-label="Which requests">
            <a href="#/requests" aria-current={!showsAll}>
              Pending
            </a>
            <a href="#/requests?show=all" aria-current={showsAll}>
              All
            </a>
          </nav>
        </header>
        <Loaded from={pages}>
          {(all) =>
            all.length === 0 ? (
              <Empty icon="done" title={showsAll ? "No requests yet" : "Nothing waits for you"}>
                When an agent needs an approval or an answer, it appears here.
                <br />
                {me.role !== "approver" && <a href="#/threads">Start a thread</a>}
              </Empty>
            ) : (
              <ul>
                {all.map((one) => (
                  <Row
                    key={one.id}
                    request={one}
                    link={linkTo("requests", one.id, query)}
                    isOpen={one.id === id}
                  />
                ))}
              </ul>
            )
          }
        </Loaded>
        <Pager pages={pages} />
      </section>
      <section className="detail" aria-label="The open request" key={id}>
        <a className="back" href={linkTo("requests", undefined, query)}>
          ← Inbox
        </a>
        {id !== undefined && <RequestDetail id={id} me={me} onAnswered={moveOn} />}
      </section>
    </div>
  );
}

function Row({ request, link, isOpen }: { request: RequestView; link: string; isOpen: boolean }): ReactNode {
  const { status, kind, call, message, agent, votes, quorum } = request;
  const [element, setElement] = useState<HTMLElement | null>(null);
  useEffect(() => {
    if (isOpen) element?.scrollIntoView({ block: "nearest" });
  }, [isOpen, element]);
  return (
    <li ref={setElement}>
      <a href={link} aria-current={isOpen}>
        <span className="spread">
          <strong className="clip">{headline(request)}</strong>
          <small>
            <Ago at={request.createdAt} />
          </small>
        </span>
        <span className="clip soft">{preview(kind === "question" || !call ? message : call.args)}</span>
        <small className="row">
          <Badge word={status === "pending" ? kind : status} />
          {agent && <span className="clip">{visible(agent)}</span>}
          {quorum > 1 && <span>{`${votes.length} of ${quorum}`}</span>}
          <Deadline request={request} />
        </small>
      </a>
    </li>
  );
}
