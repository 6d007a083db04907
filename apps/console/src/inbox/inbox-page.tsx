import type { Me, RequestView } from "@holdpoint/core";
import { type ReactNode, useEffect, useState } from "react";
import { go, linkTo, type Route, route } from "../data/route.ts";
import { usePages } from "../data/use-resource.ts";
import { useSelection } from "../data/use-selection.ts";
import { useShortcut } from "../data/use-shortcut.ts";
import { Button } from "../parts/button.tsx";
import { Empty, Loaded } from "../parts/states.tsx";
import { Pager } from "../parts/table.tsx";
import { Tabs } from "../parts/tabs.tsx";
import { ApproveSeveral } from "./approve-several.tsx";
import { RequestDetail } from "./request-detail.tsx";
import { RequestRow } from "./request-row.tsx";

/**
 * The open request is identified by the id in the address, never by its position in the list. A change in the list
 * therefore never swaps it for another request. Only the person's own action does.
 */
export function InboxPage({ me, route: { id, query } }: { me: Me; route: Route }): ReactNode {
  const showsAll = query.show === "all";
  const pages = usePages<RequestView>(
    "v1/requests",
    showsAll ? { order: "newest" } : { status: "pending" },
    "requests",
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

  const selection = useSelection("");
  const [several, setSeveral] = useState<RequestView[]>();
  const mayApprove = ({ kind, status, votes }: RequestView): boolean =>
    me.role !== "producer" &&
    kind === "approval" &&
    status === "pending" &&
    !votes.some(({ by }) => by === me.id);
  const selected = requests.filter((one) => selection.has(one.id) && mayApprove(one));

  useShortcut("x", () => id && selection.set([id], !selection.has(id)));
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
          <Tabs
            label="Which requests"
            tabs={[
              { title: "Pending", link: linkTo("requests"), isCurrent: !showsAll },
              { title: "All", link: linkTo("requests", undefined, { show: "all" }), isCurrent: showsAll },
            ]}
          />
        </header>
        <Loaded from={pages}>
          {(all) =>
            all.length === 0 ? (
              <Empty icon="done" title={showsAll ? "No requests yet" : "Nothing waits for you"}>
                When an agent needs an approval or an answer, it appears here.
                <br />
                {me.role !== "approver" && <a href={linkTo("threads")}>Start a thread</a>}
              </Empty>
            ) : (
              <ul>
                {all.map((one) => (
                  <RequestRow
                    key={one.id}
                    request={one}
                    link={linkTo("requests", one.id, query)}
                    isOpen={one.id === id}
                    selection={mayApprove(one) ? selection : undefined}
                  />
                ))}
              </ul>
            )
          }
        </Loaded>
        <Pager pages={pages} />
        {selected.length > 0 && (
          <footer className="row">
            <Button
              look="primary"
              onPress={() => setSeveral(selected)}
            >{`Review and approve ${selected.length}…`}</Button>
            <Button look="quiet" onPress={selection.clear}>
              Clear
            </Button>
          </footer>
        )}
        {several && (
          <ApproveSeveral requests={several} onDone={selection.clear} onClose={() => setSeveral(undefined)} />
        )}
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
