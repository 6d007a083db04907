import { type Me, type RequestContext, type RequestView, visible } from "@holdpoint/core";
import { type ReactNode, useState } from "react";
import { pathOf } from "../data/http.ts";
import { linkTo } from "../data/route.ts";
import { useResource } from "../data/use-resource.ts";
import { Diff } from "../form/diff.tsx";
import { Badge } from "../parts/badge.tsx";
import { Button } from "../parts/button.tsx";
import { Files } from "../parts/files.tsx";
import { roughly } from "../parts/format.ts";
import { Loaded } from "../parts/states.tsx";
import { Ago, useNow } from "../parts/time.tsx";
import { Text } from "../parts/value.tsx";
import { CallCard } from "./call-card.tsx";
import { Controls } from "./controls.tsx";
import { LeadUp } from "./lead-up.tsx";
import { leadOf, sentenceOf } from "./wording.ts";

interface DetailProps {
  me: Me;
  onAnswered(): void;
}

export function RequestDetail({ id, ...rest }: DetailProps & { id: string }): ReactNode {
  const request = useResource<RequestView>(pathOf("requests", id), "requests");
  return <Loaded from={request}>{(data) => <Request request={data} {...rest} />}</Loaded>;
}

const urgentMs = 15 * 60_000;

export function Deadline({ request: { status, expiresAt, onTimeout } }: { request: RequestView }): ReactNode {
  const leftMs = Date.parse(expiresAt ?? "") - useNow();
  if (status !== "pending" || expiresAt === undefined) return null;
  return (
    <span className={leftMs < urgentMs ? "urgent" : undefined}>
      {onTimeout ? `approves itself in ${roughly(leftMs)}` : `${roughly(leftMs)} left`}
    </span>
  );
}

function Request({ request, me, onAnswered }: DetailProps & { request: RequestView }): ReactNode {
  const { id, kind, status, call, verdict, threadId, agent, revision } = request;
  const { title, rest } = leadOf(request);
  const isPending = status === "pending";
  const context = useResource<RequestContext>(
    `${pathOf("requests", id)}/context`,
    isPending ? "threads" : undefined,
  );
  // After someone else's edit, the person must confirm that they have seen it before they can answer.
  const [seen, setSeen] = useState(request);
  const edit =
    isPending && revision > seen.revision
      ? "Someone edited the arguments while you had this open."
      : undefined;
  const outcome = isPending ? undefined : verdict ? sentenceOf(verdict) : `This request is ${status}.`;

  return (
    <article>
      <div className="stack">
        <header>
          <h2>{title}</h2>
          <p className="row soft">
            <Badge word={isPending ? kind : status} />
            <span>
              {agent ? `${visible(agent)} asked` : "Asked"} <Ago at={request.createdAt} />
            </span>
            <Deadline request={request} />
            {threadId && me.role !== "approver" && <a href={linkTo("threads", threadId)}>Open the thread</a>}
          </p>
        </header>
        {outcome && (
          <p className="note text" role="status">
            {outcome}
          </p>
        )}
        {isPending && request.delivery === "failed" && (
          <p className="note">No notice about this reached anyone. It can still be answered here.</p>
        )}
        {rest && (
          <p className="reason">
            <Text>{rest}</Text>
          </p>
        )}
        <Files files={request.files} requestId={id} previewed={3} />
        <CallCard request={request} description={context.data?.tool?.description} />
        <Votes request={request} />
        {edit && (
          <section className="note stack" role="alert">
            <strong>{edit}</strong>
            <Diff before={seen.call?.args} after={call?.args} />
            <Button onPress={() => setSeen(request)}>I have seen the change</Button>
          </section>
        )}
        {threadId && <Loaded from={context}>{(data) => <LeadUp context={data} />}</Loaded>}
      </div>
      {me.role === "producer" ? (
        <footer className="soft">A producer's key can read requests, and never answer them.</footer>
      ) : (
        <Controls
          request={request}
          me={me}
          context={context}
          blockedReason={outcome ?? edit}
          onAnswered={(now) => {
            setSeen(now);
            onAnswered();
          }}
        />
      )}
    </article>
  );
}

function Votes({ request: { votes, quorum, from } }: { request: RequestView }): ReactNode {
  if (quorum === 1 && !from) return null;
  return (
    <section className="votes">
      <p className="row">
        {quorum > 1 && <strong>{`${votes.length} of ${quorum} approvals`}</strong>}
        {from && <span className="soft">Asked of {visible(from.join(", "))}</span>}
      </p>
      {quorum > 1 &&
        votes.map(({ by, at, via, comment }) => (
          <p key={by}>
            <Text>{`${by} approved${comment ? `: ${comment}` : ""}`}</Text>{" "}
            <small>
              <Ago at={at} />, via {via}
            </small>
          </p>
        ))}
    </section>
  );
}
