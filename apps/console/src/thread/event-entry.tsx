import { type ThreadEvent, visible } from "@holdpoint/core";
import type { ReactNode } from "react";
import { linkTo } from "../data/route.ts";
import { Button } from "../parts/button.tsx";
import { Files } from "../parts/files.tsx";
import { count, dollars, duration } from "../parts/format.ts";
import { Icon } from "../parts/icon.tsx";
import { Moment } from "../parts/moment.tsx";
import { preview, Text, Value } from "../parts/value.tsx";
import { Decision } from "./call-entry.tsx";
import type { Entry } from "./entries.ts";
import { Stack } from "./stack.tsx";

interface EventEntryProps {
  entry: Entry;
  /** The text of the previous step. A final output that is the same is not shown again. */
  previousText?: string;
  onFork(seq: number): void;
  onInspect(step: number): void;
}

export function EventEntry({
  entry: { seq, event, asked },
  previousText,
  onFork,
  onInspect,
}: EventEntryProps): ReactNode {
  const { at } = event;
  const by = "by" in event && event.by ? visible(`by ${event.by}`) : undefined;
  const fork = (
    <Button look="quiet" label="Fork from here" onPress={() => onFork(seq)}>
      <Icon name="fork" />
    </Button>
  );
  switch (event.type) {
    case "thread_started":
    case "message_received":
      return (
        <Moment icon="message" title={seq === 1 ? "Task" : "Message"} aside={by} tools={fork} at={at}>
          <div className="bubble">
            <Value value={event.input} />
            <Files files={event.files} />
          </div>
        </Moment>
      );
    case "step_decided": {
      const { step, model, usage, durationMs, text, prompt } = event;
      const facts = [
        model,
        duration(durationMs),
        usage && `${count(usage.inputTokens)} in, ${count(usage.outputTokens)} out`,
        usage?.costUsd !== undefined && dollars(usage.costUsd),
      ];
      const tools = (
        <>
          {prompt !== undefined && (
            <Button look="quiet" label={`Prompt of step ${step}`} onPress={() => onInspect(step)}>
              Prompt
            </Button>
          )}
          {fork}
        </>
      );
      return (
        <Moment
          icon="model"
          title={`Step ${step}`}
          aside={facts.filter(Boolean).join(" · ")}
          tools={tools}
          at={at}
        >
          {event.providerCalls?.map(({ tool, args }, index) => (
            // biome-ignore lint/suspicious/noArrayIndexKey: these calls have no ids, and no state.
            <p key={index} className="soft clip">
              The provider ran <code>{visible(tool)}</code> {preview(args)}
            </p>
          ))}
          {text && <Text>{text}</Text>}
        </Moment>
      );
    }
    case "thread_completed":
      return (
        <Moment icon="done" tone="good" title="Completed" at={at}>
          {event.output !== previousText && <Value value={event.output} />}
        </Moment>
      );
    case "thread_forked":
      return (
        <Moment
          icon="fork"
          title="Forked"
          aside={<a href={linkTo("threads", event.from.threadId)}>Open the original</a>}
          at={at}
        />
      );
    case "request_opened":
      return (
        <Moment icon="humans" title={event.review ? "Review of the answer" : "Asked a person"} at={at}>
          <Text>{event.ask.message}</Text>
          {asked && <Decision asked={asked} />}
        </Moment>
      );
    case "signal_received":
      return (
        <Moment
          icon="message"
          title={
            <>
              Signal <code>{visible(event.name)}</code>
            </>
          }
          aside={by}
          at={at}
        >
          {event.data !== null && <Value value={event.data} />}
        </Moment>
      );
    case "place_changed":
      return (
        <Moment icon="note" title={event.stage === "granted" ? "Got its place" : "Waiting in line"} at={at} />
      );
    default: {
      const failed = "error" in event && event.error !== undefined;
      const title = event.type
        .replace(/^thread_/, "")
        .replaceAll("_", " ")
        .replace(/^./, (first) => first.toUpperCase());
      const detail = detailOf(event);
      return (
        <Moment
          icon={failed ? "close" : "note"}
          tone={failed ? "bad" : undefined}
          title={title}
          aside={by}
          at={at}
        >
          {detail && <Text>{detail}</Text>}
          {"stack" in event && <Stack stack={event.stack} />}
        </Moment>
      );
    }
  }
}

function detailOf(event: ThreadEvent): string | undefined {
  switch (event.type) {
    case "thread_failed":
      return event.error.message;
    case "thread_stalled":
      return event.reason;
    case "worker_found":
      return "A worker whose code knows the thread has taken it.";
    case "step_failed":
      return `${event.error.message}${event.retryAt ? ` Next try after ${duration(event.retryAt - event.at)}.` : ""}`;
    case "feedback_given":
      return [event.rating, event.comment].filter(Boolean).join(": ");
    case "memories_recalled":
      return event.memories.map(({ text }) => text).join("\n");
    case "memories_stored":
      return event.error;
    case "step_interrupted":
      return event.text;
    default:
      return "message" in event ? event.message : undefined;
  }
}
