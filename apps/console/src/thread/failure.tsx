import type { Failure as Cause, ThreadEvent } from "@holdpoint/core";
import type { ReactNode } from "react";
import { Button } from "../parts/button.tsx";
import { Text } from "../parts/value.tsx";

/** The stack of the error that ended the thread. A step's own error says more than the place where a workflow met it. */
function stackOf(events: readonly ThreadEvent[]): string | undefined {
  const failure = events.findLast((event) => event.type === "thread_failed");
  const step = events.findLast(
    (event) => event.type === "call_failed" && failure?.retry?.includes(event.callId),
  );
  return (step && "stack" in step && step.stack) || failure?.stack;
}

export function Failure({
  cause,
  events,
  onResume,
}: {
  cause: Cause;
  events: readonly ThreadEvent[];
  onResume(): void;
}): ReactNode {
  const stack = stackOf(events);
  return (
    <section className="card stack failure" aria-label="Failure">
      <div className="spread">
        <strong>
          This thread has failed <code className="soft">{cause.code}</code>
        </strong>
        <Button look="primary" onPress={onResume}>
          Resume
        </Button>
      </div>
      <Text>{cause.message}</Text>
      {stack && (
        <code>
          <Text>{stack}</Text>
        </code>
      )}
      <small>
        Mend the cause, and then resume it. It goes on where it stopped, and calls that have succeeded do not
        run again.
      </small>
    </section>
  );
}
