import { type Json, type ThreadEvent, textOf } from "@holdpoint/core";
import { z } from "zod";
import { decodeLog, skipBroken } from "../commit/load.ts";
import { readLog } from "../commit/read-log.ts";
import type { Records } from "../commit/records.ts";
import { decode } from "../format/format.ts";

// Lists show and search the start of each thread's task. That is read from the thread's first event. Only where the
// event is long, or has left Redis, does the thread's hash have a copy, so that most threads pay nothing for it.

const taskLength = 1_000;
const storedTask = z.string();

export function isLongStart(firstLine: string | undefined): boolean {
  return firstLine !== undefined && firstLine.length > 2 * taskLength;
}

export function taskOf(first: ThreadEvent | undefined): string {
  return first?.type === "thread_started" ? readable(first.input).slice(0, taskLength) : "";
}

/** As JSON, a line break would become part of the next word. */
function readable(input: Json): string {
  return typeof input === "string"
    ? input
    : textOf(input).replace(/\\(.)/g, (all, next) => ("nrt".includes(next) ? " " : all));
}

export function decodeTask(text: string): string {
  return decode(storedTask, text, "A thread's task");
}

/** It is empty if it cannot be read. */
export async function loadTask(records: Records, id: string): Promise<string> {
  const name = `thread:${id}` as const;
  const read = async (): Promise<string> => {
    const [, task] = (await records.fields(name, "task")).values;
    return task ? decodeTask(task) : taskOf(decodeLog(name, await readLog(records, name, 0, 1), 0)[0]);
  };
  return (await read().catch(skipBroken)) ?? "";
}

/** In a script that is written without spaces, each character counts as a word. */
const unspaced = "\\p{sc=Han}\\p{sc=Hiragana}\\p{sc=Katakana}\\p{sc=Thai}";
const word = new RegExp(`[${unspaced}]|(?:(?![${unspaced}])[\\p{L}\\p{N}\\p{M}]){1,100}`, "gu");

/** The distinct words of a text, without case and accents. */
export function wordsOf(text: string): string[] {
  const plain = text
    .normalize("NFKD")
    .replace(/[\u0300-\u036f]/g, "")
    .toLowerCase();
  return [...new Set(plain.match(word))];
}
