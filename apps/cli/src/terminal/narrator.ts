import type { StreamItem, ThreadHandle } from "@holdpoint/client";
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
import { paint } from "./paint.ts";
import { type Output, printJson, timeOf } from "./print.ts";

const shownLength = 400;

/** Prints a thread until it ends. With --json it prints one event per line. */
export async function narrate(thread: ThreadHandle, { json }: Output, signal?: AbortSignal): Promise<void> {
  const narrator = new Narrator();
  for await (const item of thread.stream({ signal })) {
    // A program that reads the JSON gets the thread's own log, with each `seq` once.
    if (json && "childId" in item) continue;
    if (!json) narrator.print(item);
    else if (item.type !== "text") printJson(item);
  }
  if ((await thread.get()).status !== "completed") process.exitCode = 1;
}

/** Puts events and streamed text into words. */
export class Narrator {
  private readonly tools = new Map<string, string>();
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
        for (const { id, tool } of event.calls) this.tools.set(id, tool);
        return [
          ...this.withdrawals(event),
          ["agent", event.text],
          ...event.calls.map(
            ({ tool, args, undo }): Line => [undo ? "undo" : "call", `${tool} ${brief(args)}`],
          ),
        ];
      case "call_started": {
        if (!event.signal) return [];
        const until = event.wakeAt === undefined ? "" : `, until ${timeOf(isoTime(event.wakeAt))}`;
        return [["hold", `It waits for the signal "${event.signal.name}"${until}.`]];
      }
      case "signal_received":
        return [["signal", `${event.name} ${brief(event.data)}`]];
      case "signal_refused":
        return [["error", `A signal was dropped, and the wait goes on: ${event.message}`]];
      case "call_rescheduled": {
        const next = `Attempt ${event.attempt + 1} follows at ${timeOf(isoTime(event.retryAt))}.`;
        return [["retry", `${this.tools.get(event.callId)}: ${event.message ?? "It was cut off."}\n${next}`]];
      }
      case "call_interrupted":
        return [["error", `${this.tools.get(event.callId)}: ${event.message ?? "It was cut off."}`]];
      case "output_refused":
        return [["error", `The answer was not accepted: ${event.message}`]];
      case "thread_stalled":
        return [["hold", `The thread has stalled. ${event.reason}`]];
      case "worker_found":
        return [["hold", "A worker whose code knows the thread has taken it."]];
      case "thread_resumed":
        return [["hold", "The thread was resumed."]];
      case "place_changed":
        return this.placeLines(event);
      case "call_succeeded":
        return [["result", `${this.tools.get(event.callId)} ${brief(event.result)}`]];
      case "call_failed":
      case "call_denied":
        return [["error", `${this.tools.get(event.callId)}: ${event.message}`]];
      case "request_opened":
        return [["hold", `A person is needed (${event.ask.kind}).`]];
      case "request_settled":
        return [["person", outcomeOf(event.verdict)]];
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
        return [["done", "The thread was cancelled."]];
      default:
        return [];
    }
  }

  private withdrawals({ replay }: EventOf<"step_decided" | "steps_checked">): Line[] {
    return (replay?.withdrawn ?? []).map(
      (id): Line => ["hold", `${this.tools.get(id)} is withdrawn: the workflow no longer waits for it.`],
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

function outcomeOf({ decision, text, comment }: Verdict): string {
  return [decision === "answer" ? text : decision, comment].filter(Boolean).join(": ");
}
