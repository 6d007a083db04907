import type { ThreadView } from "@holdpoint/core";
import type { ReactNode } from "react";
import { Badge } from "../parts/badge.tsx";
import { unpacked } from "../parts/format.ts";
import { preview } from "../parts/value.tsx";

const waits = {
  person: "waiting for a person",
  child: "waiting for a child",
  time: "sleeping",
  signal: "waiting for a signal",
  place: "waiting in line",
  worker: "waiting for a worker",
};

/** The first line of the task. A task that is JSON is shown as its fields. */
export function titleOf({ id, summary }: ThreadView): string {
  return preview(unpacked(summary?.task ?? "")) || id;
}

export function Status({
  thread: { status, waitingFor, rollback, summary },
}: {
  thread: ThreadView;
}): ReactNode {
  // Whatever else a stalled thread waits for, it gets no further without a worker. A child's request counts as its own.
  const wait = waitingFor?.includes("worker")
    ? "worker"
    : waitingFor && summary?.requests[0]
      ? "person"
      : waitingFor?.[0];
  return (
    <>
      <Badge word={status}>{wait && waits[wait]}</Badge>
      {rollback === "running" && <Badge word="rolling back" />}
    </>
  );
}
