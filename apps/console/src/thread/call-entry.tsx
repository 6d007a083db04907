import { sameJson, visible } from "@holdpoint/core";
import type { ReactNode } from "react";
import { linkTo } from "../data/route.ts";
import { Diff } from "../form/diff.tsx";
import { sentenceOf } from "../inbox/wording.ts";
import { Badge } from "../parts/badge.tsx";
import { Files } from "../parts/files.tsx";
import { duration, unpacked } from "../parts/format.ts";
import { Icon } from "../parts/icon.tsx";
import { Moment } from "../parts/moment.tsx";
import { Clock } from "../parts/time.tsx";
import { preview, Value } from "../parts/value.tsx";
import type { AskedRequest, CallHistory } from "./entries.ts";
import { Stack } from "./stack.tsx";

/** A call whose arguments and result are longer than this is collapsed, so that it does not crowd out the others. */
const maxExpandedLength = 1_200;

export function Decision({
  asked: { id, kind, at, settled, withdrawn },
}: {
  asked: AskedRequest;
}): ReactNode {
  const text = settled
    ? sentenceOf(settled.verdict)
    : withdrawn
      ? "No longer asked."
      : "Waiting for a person.";
  return (
    <p className={settled || withdrawn ? "decision" : "decision open"}>
      <Icon name="humans" />
      <span className="text">
        {text} {settled && <small>after {duration(settled.at - at)}</small>}
      </span>
      <a href={linkTo("requests", id)}>Open the {kind}</a>
    </p>
  );
}

export function CallEntry({ callHistory, at }: { callHistory: CallHistory; at: number }): ReactNode {
  const {
    call,
    status,
    args = call.args,
    requests,
    attempts,
    startedAt,
    endedAt,
    wakeAt,
    childId,
    result,
    problem,
    stack,
    signal,
    retryAt,
    setbacks,
  } = callHistory;
  const isLong = JSON.stringify([call.args, result]).length > maxExpandedLength;
  const aside = (
    <>
      <Badge word={status} />
      {call.undo && <Badge word="undo step" />}
      {call.name && <span>{visible(call.name)}</span>}
      {startedAt !== undefined && endedAt !== undefined && <span>{duration(endedAt - startedAt)}</span>}
      {attempts > 1 && <span>attempt {attempts}</span>}
      {signal !== undefined && <code>{visible(signal)}</code>}
      {status === "retrying" && retryAt !== undefined && (
        <span>
          next at <Clock at={retryAt} show="full" />
        </span>
      )}
      {(status === "sleeping" || status === "waiting for a signal") && wakeAt !== undefined && (
        <span>
          until <Clock at={wakeAt} show="full" />
        </span>
      )}
      {childId && <a href={linkTo("threads", childId)}>Open the child</a>}
    </>
  );
  const parts = (
    <div className="parts">
      <section>
        <h3>Arguments</h3>
        <Value value={args} />
      </section>
      {result !== undefined && (
        <section>
          <h3>Result</h3>
          <Value value={unpacked(result)} />
          <Files files={callHistory.files} />
        </section>
      )}
    </div>
  );
  return (
    <Moment icon="call" title={<code>{visible(call.tool)}</code>} aside={aside} at={startedAt ?? at}>
      <div className="card call">
        {isLong || call.tool === "step.waitFor" ? (
          <details>
            <summary className="clip">{signal === undefined ? preview(args) || "Result" : "Details"}</summary>
            {parts}
          </details>
        ) : (
          parts
        )}
        {!sameJson(call.args, args) && (
          <section>
            <h3>Changed from what the model proposed</h3>
            <Diff before={call.args} after={args} />
          </section>
        )}
        {setbacks.map((setback) => (
          <section key={setback.seq}>
            <p className="soft text">{visible(setback.text)}</p>
            <Stack stack={setback.stack} />
          </section>
        ))}
        {problem && (
          <section>
            <p className="urgent text">{visible(problem)}</p>
            <Stack stack={stack} />
          </section>
        )}
        {requests.map((asked) => (
          <Decision key={asked.id} asked={asked} />
        ))}
      </div>
    </Moment>
  );
}
