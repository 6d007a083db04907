import type { ThreadEvent } from "./events.ts";

// A thread's contributors are the people who supplied its task: its requester, and whoever sent it a message or a signal,
// answered one of its questions or forked it. They pass from a parent to its child with the input, and back with the
// result. `excludeRequester` bars all of them from approving what the thread proposes afterwards.

/** Returns the same list if the event brings in nobody new. New people are added at the end. */
export function addContributors(known: readonly string[], event: ThreadEvent): readonly string[] {
  const added = contributorsIn(event).filter((id) => !known.includes(id));
  return added.length === 0 ? known : [...known, ...new Set(added)];
}

function contributorsIn(event: ThreadEvent): string[] {
  switch (event.type) {
    case "thread_started":
      return [event.requester ?? [], event.contributors ?? []].flat();
    case "message_received":
    case "signal_received":
    case "thread_forked":
      return [event.requester ?? [], humansAmong([event.by ?? []].flat())].flat();
    case "request_settled":
      return event.verdict.decision === "answer" ? humansAmong(event.verdict.by) : [];
    case "call_succeeded":
    case "call_failed":
      return event.contributors ?? [];
    default:
      return [];
  }
}

/** Leaves out API keys, addresses and links that belong to no human. */
function humansAmong(ids: string[]): string[] {
  return ids.filter((id) => !id.includes(":") && id !== "link");
}
