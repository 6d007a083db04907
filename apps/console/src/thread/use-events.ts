import type { ThreadEvent, ThreadView } from "@holdpoint/core";
import { useEffect, useRef, useState } from "react";
import { isTabVisible, useAtom } from "../data/atom.ts";
import { pathOf, urlOf, writeCount } from "../data/http.ts";

type NumberedEvent = ThreadEvent & { seq: number };

interface TextDelta {
  step: number;
  attempt: number;
  delta: string;
}

export interface Followed {
  events: NumberedEvent[];
  /** What the model has written of a step that is not stored yet. */
  draft?: TextDelta;
  isBroken: boolean;
}

const drawEveryMs = 40;
const retryMs = 2_000;

/** Follows a thread's log. The server closes the stream when the thread ends, so any later change reopens it. */
export function useEvents({ id, updatedAt }: ThreadView): Followed {
  const [followed, setFollowed] = useState<Followed>({ events: [], isBroken: false });
  const log = useRef<NumberedEvent[]>([]);
  // Hidden tabs do not stream, because a browser allows only six HTTP/1.1 connections to a server.
  const shown = useAtom(isTabVisible);
  const writes = useAtom(writeCount);
  const hasEnded = useRef(false);
  const [reopenCount, setReopenCount] = useState(0);

  // biome-ignore lint/correctness/useExhaustiveDependencies: either change may mean that the thread continued.
  useEffect(() => {
    if (hasEnded.current) setReopenCount((before) => before + 1);
  }, [updatedAt, writes]);

  // biome-ignore lint/correctness/useExhaustiveDependencies: a rise in `reopenCount` must reopen the stream.
  useEffect(() => {
    if (!shown) return;
    hasEnded.current = false;
    let source: EventSource;
    let draft: TextDelta | undefined;
    let drawing: number | undefined;
    let retrying: number | undefined;

    function draw(): void {
      drawing ??= setTimeout(() => {
        drawing = undefined;
        setFollowed((old) => {
          const events = old.events.length === log.current.length ? old.events : [...log.current];
          return { events, draft, isBroken: retrying !== undefined };
        });
      }, drawEveryMs);
    }

    function connect(): void {
      source = new EventSource(urlOf(`${pathOf("threads", id)}/events?cursor=${log.current.length}`));
      source.onopen = () => {
        retrying = undefined;
        draw();
      };
      source.onmessage = ({ data }) => {
        const event: NumberedEvent = JSON.parse(data);
        log.current.push(event);
        if (event.type.startsWith("step_")) draft = undefined;
        draw();
      };
      source.addEventListener("text", ({ data }) => {
        const received: TextDelta = JSON.parse(data);
        const before = draft?.step === received.step && draft.attempt === received.attempt ? draft.delta : "";
        draft = { ...received, delta: before + received.delta };
        draw();
      });
      source.addEventListener("end", () => {
        hasEnded.current = true;
        source.close();
      });
      // Reconnect manually, because EventSource gives up permanently after a 503.
      source.onerror = () => {
        source.close();
        draft = undefined;
        retrying = setTimeout(connect, retryMs);
        draw();
      };
    }

    connect();
    return () => {
      source.close();
      clearTimeout(drawing);
      clearTimeout(retrying);
    };
  }, [id, shown, reopenCount]);

  return followed;
}
