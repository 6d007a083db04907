import type { ThreadView } from "@holdpoint/core";
import { type ReactNode, useEffect, useLayoutEffect, useMemo, useRef, useState } from "react";
import { Button } from "../parts/button.tsx";
import { Moment } from "../parts/moment.tsx";
import { Loading } from "../parts/states.tsx";
import { Text } from "../parts/value.tsx";
import { CallEntry } from "./call-entry.tsx";
import { ForkDialog, SentDialog } from "./dialogs.tsx";
import { entriesOf } from "./entries.ts";
import { EventEntry } from "./event-entry.tsx";
import type { Span } from "./spans.ts";
import type { Followed } from "./use-events.ts";

const entriesAtOnce = 200;
const nearEndPx = 120;

interface TimelineProps {
  thread: ThreadView;
  followed: Followed;
  /** A row of the waterfall, whose entry is brought into view. */
  picked?: Span;
}

export function Timeline({ thread, followed, picked }: TimelineProps): ReactNode {
  const { events, draft, isBroken } = followed;
  // Only some entries are drawn: by default the latest. Without `to`, new ones are added as they come.
  const [range, setRange] = useState<{ from: number; to?: number; marked?: number }>();
  const [forkAt, setForkAt] = useState<number>();
  const [inspected, setInspected] = useState<number>();
  const entries = useMemo(() => entriesOf(events), [events]);
  const from = range?.from ?? Math.max(0, entries.length - entriesAtOnce);
  const to = range?.to !== undefined && range.to < entries.length ? range.to : undefined;

  const list = useRef<HTMLOListElement>(null);
  // biome-ignore lint/correctness/useExhaustiveDependencies: only a new pick moves the page.
  useEffect(() => {
    if (!picked) return;
    const { callId, seq } = picked;
    const marked = entries.findLastIndex(
      (entry) => entry.seq <= seq && entry.callHistory?.call.id === callId,
    );
    const start = Math.max(0, marked - entriesAtOnce / 2);
    setRange({
      from: start,
      to: marked + entriesAtOnce < entries.length ? start + entriesAtOnce : undefined,
      marked,
    });
  }, [picked]);
  useEffect(() => {
    const entry = range?.marked === undefined ? undefined : list.current?.children[range.marked - range.from];
    entry?.scrollIntoView({ block: "center" });
    entry?.setAttribute("aria-current", "true");
    return () => entry?.removeAttribute("aria-current");
  }, [range]);

  // The entries are memoised, because the draft causes a render many times a second.
  const rendered = useMemo(() => {
    let previousText: string | undefined;
    return entries.slice(from, to).map((entry) => {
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
  }, [entries, from, to]);

  // Scroll down to new entries, but only if the reader was already at the end of the page.
  const height = useRef(Infinity);
  useLayoutEffect(() => {
    if (events.length === 0) return;
    const { scrollHeight } = document.documentElement;
    if (
      range?.marked === undefined &&
      to === undefined &&
      scrollHeight > height.current &&
      scrollY + innerHeight > height.current - nearEndPx
    )
      scrollTo(0, scrollHeight);
    height.current = scrollHeight;
  });

  return (
    <section aria-label="Timeline">
      {from > 0 && (
        <Button onPress={() => setRange({ from: Math.max(0, from - entriesAtOnce), to })}>
          Show earlier entries
        </Button>
      )}
      {events.length === 0 && <Loading />}
      <ol className="timeline" ref={list}>
        {rendered}
        {draft && to === undefined && thread.status !== "cancelled" && (
          <Moment icon="model" title={`Step ${draft.step}`} aside="writing">
            <p className="writing">
              <Text>{draft.delta}</Text>
            </p>
          </Moment>
        )}
        {thread.status === "queued" && <Moment icon="note" aside="Waiting for a worker." />}
      </ol>
      {to !== undefined && (
        <Button onPress={() => setRange({ from, to: to + entriesAtOnce })}>Show later entries</Button>
      )}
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
