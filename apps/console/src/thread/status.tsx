import type { ThreadView } from "@holdpoint/core";
import type { ReactNode } from "react";
import { Badge } from "../parts/badge.tsx";

const waits = {
  person: "waiting for a person",
  child: "waiting for a child",
  time: "sleeping",
  signal: "waiting for a signal",
  place: "waiting in line",
  worker: "waiting for a worker",
};

export function Status({ thread: { status, waitingFor, rollback } }: { thread: ThreadView }): ReactNode {
  // Whatever else a stalled thread waits for, it gets no further without a worker.
  const wait = waitingFor?.includes("worker") ? "worker" : waitingFor?.[0];
  return (
    <>
      <Badge word={status}>{wait && waits[wait]}</Badge>
      {rollback === "running" && <Badge word="rolling back" />}
    </>
  );
}
