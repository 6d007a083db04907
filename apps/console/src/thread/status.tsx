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

export function Status({ thread: { status, waitingFor } }: { thread: ThreadView }): ReactNode {
  return <Badge word={status}>{waitingFor?.[0] && waits[waitingFor[0]]}</Badge>;
}
