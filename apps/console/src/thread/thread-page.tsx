import { hasEnded, type ThreadView, visible } from "@holdpoint/core";
import { type ReactNode, useEffect, useState } from "react";
import { pathOf, send } from "../data/http.ts";
import { linkTo } from "../data/route.ts";
import { useAction } from "../data/use-action.ts";
import { useResource } from "../data/use-resource.ts";
import { Button } from "../parts/button.tsx";
import { submitOnControlEnter } from "../parts/dialog.tsx";
import { Loaded, Problem } from "../parts/states.tsx";
import { useEvery } from "../parts/time.tsx";
import { CancelDialog, FeedbackDialog, ResumeStalledDialog } from "./dialogs.tsx";
import { Facts } from "./facts.tsx";
import { Failure } from "./failure.tsx";
import type { Span } from "./spans.ts";
import { Status, titleOf } from "./status.tsx";
import { Timeline } from "./timeline.tsx";
import { useEvents } from "./use-events.ts";
import { Waterfall } from "./waterfall.tsx";

const warningsMs = 15_000;

export function ThreadPage({ id }: { id: string }): ReactNode {
  const [changes, setChanges] = useState(0);
  // No change announces that a thread has lost its last worker, which its warnings say. So it is also read now and then.
  const thread = useResource<ThreadView>(
    `${pathOf("threads", id)}?summary=true`,
    "threads and requests",
    `${changes} ${useEvery(warningsMs)}`,
  );
  return (
    <div className="page">
      <a className="crumb" href={linkTo("threads")}>
        ← Threads
      </a>
      <Loaded from={thread}>{(data) => <Thread thread={data} onChange={setChanges} />}</Loaded>
    </div>
  );
}

function Thread({ thread, onChange }: { thread: ThreadView; onChange(changes: number): void }): ReactNode {
  const { id, agent, status, pause } = thread;
  const ended = hasEnded(thread.status);
  const followed = useEvents(thread);
  const [dialog, setDialog] = useState<"cancel" | "feedback" | "resume">();
  const [picked, setPicked] = useState<Span>();
  const { error, run } = useAction();
  const control = (verb: string): Promise<void> =>
    run(() => send("POST", `${pathOf("threads", id)}/${verb}`));
  const close = (): void => setDialog(undefined);

  // These events usually change the status, so each of them makes the page read the thread again.
  const changes = followed.events.filter(({ type }) => /^(thread|request|signal|worker)_/.test(type)).length;
  useEffect(() => onChange(changes), [changes, onChange]);

  return (
    <>
      <header className="heading">
        <div className="title">
          <h1 className="clip">{titleOf(thread)}</h1>
          <div className="row">
            <Status thread={thread} />
            <span>{agent}</span>
            <code className="soft text">{id}</code>
          </div>
        </div>
        <div className="row">
          {status === "paused" && <Button onPress={() => control("resume")}>Resume</Button>}
          {thread.waitingFor?.includes("worker") && (
            <Button onPress={() => setDialog("resume")}>Resume</Button>
          )}
          {!ended && status !== "paused" && <Button onPress={() => control("pause")}>Pause</Button>}
          {!ended && <Button onPress={() => setDialog("cancel")}>Cancel</Button>}
          {ended && <Button onPress={() => setDialog("feedback")}>Give feedback</Button>}
        </div>
      </header>
      <Problem message={error} />
      {pause && status === "paused" && <p className="note">{pause.message}</p>}
      {thread.warnings?.map((warning) => (
        <p key={warning} className="note" role="status">
          {visible(warning)}
        </p>
      ))}
      {status === "failed" && thread.error && (
        <Failure cause={thread.error} events={followed.events} onResume={() => control("resume")} />
      )}
      <Waterfall events={followed.events} hasEnded={ended} onPick={(span) => setPicked({ ...span })} />
      <div className="thread">
        <div>
          <Timeline thread={thread} followed={followed} picked={picked} />
          {!thread.rollback && <Composer id={id} ended={ended} />}
        </div>
        <Facts
          thread={thread}
          hasChildren={followed.events.some((event) => event.type === "call_started" && event.child)}
        />
      </div>
      {dialog === "cancel" && <CancelDialog id={id} onClose={close} />}
      {dialog === "resume" && <ResumeStalledDialog id={id} onClose={close} />}
      {dialog === "feedback" && <FeedbackDialog id={id} onClose={close} />}
    </>
  );
}

function Composer({ id, ended }: { id: string; ended: boolean }): ReactNode {
  const [input, setInput] = useState("");
  const { busy, error, run } = useAction();
  return (
    <form
      className="composer"
      onKeyDown={submitOnControlEnter}
      onSubmit={(event) => {
        event.preventDefault();
        void run((key) =>
          send("POST", `${pathOf("threads", id)}/messages`, { input }, key).then(() => setInput("")),
        );
      }}
    >
      <Problem message={error} />
      <textarea
        aria-label="Message"
        placeholder={ended ? "Send a message to continue" : "Send a message. It is never an approval."}
        rows={1}
        required
        readOnly={busy}
        value={input}
        onChange={(event) => setInput(event.target.value)}
      />
      <button type="submit" aria-disabled={busy}>
        Send
      </button>
    </form>
  );
}
