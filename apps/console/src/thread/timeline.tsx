import type { ThreadView } from "@holdpoint/core";
import { type ReactNode, useLayoutEffect, useMemo, useRef, useState } from "react";
import { Button } from "../parts/button.tsx";
import { Moment } from "../parts/moment.tsx";
import { Loading } from "../parts/states.tsx";
import { Text } from "../parts/value.tsx";
import { CallEntry } from "./call-entry.tsx";
import { ForkDialog, SentDialog } from "./dialogs.tsx";
import { entriesOf } from "./entries.ts";
import { EventEntry } from "./event-entry.tsx";
import type { Followed } from "./use-events.ts";

const entriesAtOnce = 200;
const nearEndPx = 120;

export function Timeline({ thread, followed }: { thread: ThreadView; followed: Followed }): ReactNode {
  const { events, draft, isBroken } = followed;
  const [maxShown, setMaxShown] = useState(entriesAtOnce);
  const [forkAt, setForkAt] = useState<number>();
  const [inspected, setInspected] = useState<number>();
  const entries = useMemo(() => entriesOf(events), [events]);

  // The entries are memoised, because the draft causes a render many times a second.
  const rendered = useMemo(() => {
    let previousText: string | undefined;
    return entries.slice(-maxShown).map((entry) => {
      const { seq, event, callHistory } = entry;
      // A step that is taken again after a resume has the same id as before.
      if (callHistory)
        return <CallEntry key={`${seq} ${callHistory.call.id}`} callHistory={callHistory} at={event.at} />;
      if (event.type === "step_decided") previousText = event.text;
      return (
        <EventEntry
          key={seq}
          entry={entry}
          previousText={previousText}
          onFork={setForkAt}
          onInspect={setInspected}
        />
      );
    });
  }, [entries, maxShown]);

  // Scroll down to new entries, but only if the reader was already at the end of the page.
  const height = useRef(Infinity);
  useLayoutEffect(() => {
    if (events.length === 0) return;
    const { scrollHeight } = document.documentElement;
    if (scrollHeight > height.current && scrollY + innerHeight > height.current - nearEndPx)
      scrollTo(0, scrollHeight);
    height.current = scrollHeight;
  });

  return (
    <section aria-label="Timeline">
      {entries.length > maxShown && (
        <Button onPress={() => setMaxShown(maxShown + entriesAtOnce)}>Show earlier entries</Button>
      )}
      {events.length === 0 && <Loading />}
      <ol className="timeline">
        {rendered}
        {draft && thread.status !== "cancelled" && (
          <Moment icon="model" title={`Step ${draft.step}`} aside="writing">
            <p className="writing">
              <Text>{draft.delta}</Text>
            </p>
          </Moment>
        )}
        {thread.status === "queued" && <Moment icon="note" aside="Waiting for a worker." />}
      </ol>
      {isBroken && (
        <p className="note" role="status">
          Live updates were cut off. Reconnecting.
        </p>
      )}
      {forkAt !== undefined && <ForkDialog id={thread.id} at={forkAt} onClose={() => setForkAt(undefined)} />}
      {inspected !== undefined && (
        <SentDialog id={thread.id} step={inspected} onClose={() => setInspected(undefined)} />
      )}
    </section>
  );
}
