import { hasEnded, type ThreadView, visible } from "@holdpoint/core";
import { type ReactNode, useEffect, useState } from "react";
import { pathOf, send } from "../data/http.ts";
import { useAction } from "../data/use-action.ts";
import { useResource } from "../data/use-resource.ts";
import { Button } from "../parts/button.tsx";
import { submitOnControlEnter } from "../parts/dialog.tsx";
import { Loaded, Problem } from "../parts/states.tsx";
import { CancelDialog, FeedbackDialog, ResumeStalledDialog } from "./dialogs.tsx";
import { Facts } from "./facts.tsx";
import { Status } from "./status.tsx";
import { Timeline } from "./timeline.tsx";
import { useEvents } from "./use-events.ts";

export function ThreadPage({ id }: { id: string }): ReactNode {
  const [changes, setChanges] = useState(0);
  const thread = useResource<ThreadView>(pathOf("threads", id), 2_000, changes);
  return (
    <div className="page">
      <a className="crumb" href="#/threads">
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
        <div>
          <div className="row">
            <h1>{agent}</h1>
            <Status thread={thread} />
          </div>
          <code className="soft text">{id}</code>
        </div>
        <div className="row">
          {(status === "paused" || status === "failed") && (
            <Button onPress={() => control("resume")}>Resume</Button>
          )}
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
      <div className="thread">
        <div>
          <Timeline thread={thread} followed={followed} />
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
