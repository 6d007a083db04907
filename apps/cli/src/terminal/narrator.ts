import type { StreamItem } from "@holdpoint/client";
import {
  cut,
  type EventOf,
  isoTime,
  type Json,
  type ThreadEvent,
  textOf,
  type Verdict,
  visible,
} from "@holdpoint/core";
import { leavePrompt } from "./ask.ts";
import { describeEdit } from "./describe-edit.ts";
import { paint } from "./paint.ts";
import { timeOf } from "./print.ts";

const shownLength = 400;

/** Puts events and streamed text into words. */
export class Narrator {
  /** Each call, with its arguments as they now are. They are found by the call's id and by those of its requests. */
  private readonly calls = new Map<string, { tool: string; args: Json; wasAsked?: boolean }>();
  /** The streamed text that has been printed so far for the current step. */
  private streamed = "";

  private isInLine = false;

  private readonly numbered: boolean;

  /** `numbered` shows each event's position in the log, which is the number that `fork --at` takes. */
  constructor({ numbered = false } = {}) {
    this.numbered = numbered;
  }

  print(item: StreamItem): void {
    if (item.type === "text") {
      leavePrompt();
      process.stdout.write(`${this.streamed ? "" : label("agent")}${visible(item.delta)}`);
      this.streamed += item.delta;
      return;
    }
    const streamed = this.streamed;
    if (streamed) process.stdout.write("\n");
    this.streamed = "";

    const stack: Line[] = "stack" in item && item.stack ? [["stack", item.stack]] : [];
    for (const [who, text] of [...this.linesOf(item), ...stack])
      if (who !== "agent" || text !== streamed)
        printLine(who, text, this.numbered ? `${String(item.seq).padStart(3)}  ` : "");
  }

  private linesOf(event: ThreadEvent): Line[] {
    switch (event.type) {
      case "thread_started":
        return [["task", textOf(event.input)]];
      case "message_received":
        return [["message", textOf(event.input)]];
      case "step_decided":
        for (const { id, tool, args } of event.calls) this.calls.set(id, { tool, args });
        return [
          ...this.withdrawals(event),
          ["agent", event.text],
          ...event.calls.map(
            ({ tool, args, undo }): Line => [undo ? "undo" : "call", `${tool} ${brief(args)}`],
          ),
        ];
      case "call_started": {
        if (!event.signal) return this.startLines(event);
        const until = event.wakeAt === undefined ? "" : `, until ${timeOf(isoTime(event.wakeAt))}`;
        return [["hold", `It waits for the signal "${event.signal.name}"${until}.`]];
      }
      case "signal_received":
        return [["signal", `${event.name} ${brief(event.data)}`]];
      case "signal_refused":
        return [["error", `A signal was dropped, and the wait goes on: ${event.message}`]];
      case "call_rescheduled": {
        const next = `Attempt ${event.attempt + 1} follows at ${timeOf(isoTime(event.retryAt))}.`;
        return [["retry", `${this.toolOf(event.callId)}: ${event.message ?? "It was cut off."}\n${next}`]];
      }
      case "call_interrupted":
        return [["error", `${this.toolOf(event.callId)}: ${event.message ?? "It was cut off."}`]];
      case "output_refused":
        return [["error", `The answer was not accepted: ${event.message}`]];
      case "thread_stalled":
        return [["hold", `The thread has stalled. ${event.reason}`]];
      case "worker_found":
        return [["hold", "A worker whose code knows the thread has taken it."]];
      case "thread_resumed":
        return [["hold", `The thread was resumed${byWhom(event)}.`]];
      case "place_changed":
        return this.placeLines(event);
      case "call_succeeded":
        return [["result", `${this.toolOf(event.callId)} ${brief(event.result)}`]];
      case "call_failed":
      case "call_denied":
        return [["error", `${this.toolOf(event.callId)}: ${event.message}`]];
      case "request_opened": {
        // A descendant's call is known only from its request.
        const call = this.calls.get(event.callId ?? "") ?? (event.ask.call && { ...event.ask.call });
        if (call) this.calls.set(event.requestId, Object.assign(call, { wasAsked: true }));
        return [["hold", `A person is needed (${event.ask.kind} ${event.requestId}).`]];
      }
      case "request_settled":
        return [
          ["person", outcomeOf(event.verdict)],
          ["edit", this.takeEdit(event)],
        ];
      case "call_reconciled":
        return [["result", `${this.toolOf(event.callId)} was looked up: ${event.verdict.decision}`]];
      case "call_abandoned":
        return [["error", `${this.toolOf(event.callId)} had started, and its outcome is unknown.`]];
      case "thread_paused":
        return [["hold", `The thread was paused${byWhom(event)}.`]];
      case "steps_checked":
        return this.withdrawals(event);
      case "step_failed":
        return [["error", `${event.model}: ${event.error.message}`]];
      case "limit_reached":
        return [["hold", event.message]];
      case "thread_completed":
        return [["done", "The thread is completed."]];
      case "thread_failed":
        return [["error", `The thread failed: ${event.error.message}`]];
      case "thread_cancelled":
        return [["done", `The thread was cancelled${byWhom(event)}.`]];
      default:
        return [];
    }
  }

  private toolOf(callId: string): string | undefined {
    return this.calls.get(callId)?.tool;
  }

  /** What ran is shown whole wherever a person has agreed to it, or it differs from what was proposed. */
  private startLines({ callId, args, parsed, child }: EventOf<"call_started">): Line[] {
    const call = this.calls.get(callId);
    const isTold = call && (call.wasAsked || args !== undefined || parsed !== undefined);
    return [
      ["run", isTold ? `${call.tool} ${textOf(parsed ?? args ?? call.args)}` : ""],
      ["child", (this.numbered && child?.threadId) || ""],
    ];
  }

  private takeEdit({ requestId, verdict: { args } }: EventOf<"request_settled">): string {
    const call = this.calls.get(requestId);
    if (!call || args === undefined) return "";
    const edit = describeEdit(call.args, args);
    call.args = args;
    return edit;
  }

  private withdrawals({ replay }: EventOf<"step_decided" | "steps_checked">): Line[] {
    return (replay?.withdrawn ?? []).map(
      (id): Line => ["hold", `${this.toolOf(id)} is withdrawn: the workflow no longer waits for it.`],
    );
  }

  /** A thread may change its stage many times, so only the start and the end of its wait are told. */
  private placeLines({ stage }: EventOf<"place_changed">): Line[] {
    if (stage !== (this.isInLine ? "granted" : "waiting")) return [];
    this.isInLine = !this.isInLine;
    return [
      [
        "hold",
        this.isInLine
          ? "It waits in line behind threads with the same concurrency key."
          : "It has got its place.",
      ],
    ];
  }
}

type Line = [who: keyof typeof colours, text: string];

function brief(value: Json): string {
  return cut(textOf(value), shownLength);
}

const colours = {
  task: "bold",
  message: "bold",
  agent: "cyan",
  call: "dim",
  result: "dim",
  run: "bold",
  child: "dim",
  edit: "yellow",
  undo: "yellow",
  retry: "yellow",
  signal: "bold",
  stack: "dim",
  error: "red",
  hold: "yellow",
  person: "yellow",
  done: "green",
} as const;

function label(who: keyof typeof colours): string {
  return paint(colours[who], who.padEnd(8));
}

function printLine(who: keyof typeof colours, text: string, margin: string): void {
  if (text === "") return;
  leavePrompt();
  // Further lines are indented, so that text with line breaks cannot imitate the CLI's own output.
  console.log(
    paint("dim", margin) + label(who) + visible(text).replaceAll("\n", `\n${" ".repeat(margin.length + 8)}`),
  );
}

function byWhom({ by }: { by?: string }): string {
  return by === undefined ? "" : ` by ${by}`;
}

function outcomeOf({ decision, by, option, text, comment }: Verdict): string {
  const said = new Set([decision === "answer" ? text : decision, option, comment].filter(Boolean));
  return `${[...said].join(": ")} (${by.length > 0 ? `by ${by.join(", ")}` : "nobody answered in time"})`;
}
