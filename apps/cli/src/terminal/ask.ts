import { createInterface } from "node:readline";
import {
  type AnswerBody,
  HoldpointError,
  isJsonObject,
  type JsonObject,
  type RequestView,
  visible,
} from "@holdpoint/core";
import { jsonIn } from "../files/record.ts";
import { paint } from "./paint.ts";

let lines: AsyncIterator<string> | undefined;
let isAtPrompt = false;

/** Ends the line of an open prompt. Call it before printing, since a request can be answered elsewhere meanwhile. */
export function leavePrompt(): void {
  if (isAtPrompt) process.stdout.write("\n");
  isAtPrompt = false;
}

/** All prompts share one reader, so that piped answers are not lost between them. */
async function readLine(prompt: string): Promise<string> {
  process.stdout.write(paint("bold", prompt));
  isAtPrompt = true;
  lines ??= createInterface({ input: process.stdin, terminal: false })[Symbol.asyncIterator]();
  const { done, value } = await lines.next();
  // A terminal has already echoed the line break.
  if (process.stdin.isTTY && !done) isAtPrompt = false;
  leavePrompt();
  if (!done) return value.trim();
  throw new HoldpointError(
    "cancelled",
    "The input ended before an answer was given, so nothing was approved.",
  );
}

/** Asks until the reply is one of `choices`, or its first letter. */
async function choose<Choice extends string>(question: string, choices: readonly Choice[]): Promise<Choice> {
  for (;;) {
    const reply = (await readLine(`${question} [${choices.join("/")}] `)).toLowerCase();
    const choice = choices.find((one) => one === reply || one[0] === reply);
    if (choice) return choice;
  }
}

export async function confirm(question: string): Promise<boolean> {
  return (await choose(question, ["yes", "no"])) === "yes";
}

export async function askInTerminal({
  kind,
  message,
  call,
  editable,
  files = [],
  options,
  schema,
}: Pick<RequestView, "kind" | "editable" | "files" | "message" | "options" | "schema"> & {
  call?: { tool: string; args: unknown };
}): Promise<AnswerBody> {
  console.log(visible(message));
  if (call) console.log(visible(`${call.tool} ${JSON.stringify(call.args, null, 2)}`));
  if (files.length > 0) console.log(visible(`Files: ${files.map(({ name }) => name).join(", ")}`));

  if (kind === "question") {
    if (options) console.log(visible(`Options: ${options.map(({ name }) => name).join(", ")}`));
    if (schema) console.log(visible(`The answer must fit: ${JSON.stringify(schema)}`));
    for (;;) {
      const text = await readLine("Your answer: ");
      if (text) return { text };
    }
  }
  if (kind === "doubt") {
    const decision = await choose("What became of it?", ["done", "failed", "retry"]);
    return {
      decision,
      result: (decision === "done" && (await readLine("Its result (optional): "))) || undefined,
    };
  }
  const choice = await choose(
    "Approve?",
    call && editable?.length !== 0 ? ["yes", "no", "edit"] : ["yes", "no"],
  );
  if (choice === "yes") return { decision: "approve" };
  if (choice === "no") {
    const comment = process.stdin.isTTY ? await readLine("Why? (optional) ") : "";
    return { decision: "reject", comment: comment || undefined };
  }
  for (;;) {
    const changes = jsonIn(await readLine("The arguments to change, as a JSON object: "));
    if (isJsonObject(changes)) return { decision: "approve", args: editedArgs(call, changes) };
  }
}

/** Merges an edit into the call's arguments. An answer must carry them all, but a person types only the changes. */
export function editedArgs(call: { args: unknown } | undefined, changes: JsonObject): JsonObject {
  return { ...(isJsonObject(call?.args) && call.args), ...changes };
}
