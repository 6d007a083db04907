import { createWriteStream, existsSync } from "node:fs";
import { rename, rm } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { HoldpointError, messageOf } from "@holdpoint/core";
import { exportMemories } from "@holdpoint/memory";
import { exportLines, formatVersion, listWorkers, randomId, type Store } from "@holdpoint/store";
import { maxLineLength } from "./read-lines.ts";

export interface Exported {
  lines: number;
  liveWorkers: number;
  /** One reason for each item that could not be exported. */
  leftOut: string[];
}

export async function exportFile(store: Store, file: string): Promise<Exported> {
  if (existsSync(file)) throw new HoldpointError("conflict", `${file} exists already: choose another name.`);
  const summary: Exported = { lines: 0, liveWorkers: (await listWorkers(store)).length, leftOut: [] };
  const lineOf = (value: object): string => `${JSON.stringify(value)}\n`;

  async function* text(): AsyncGenerator<string> {
    const { liveWorkers, leftOut } = summary;
    yield lineOf({
      type: "header",
      format: formatVersion,
      exportedAt: new Date().toISOString(),
      liveWorkers,
    });
    for (const source of [exportLines(store, (why) => leftOut.push(why)), exportMemories(store)]) {
      for await (const value of source) {
        const line = lineOf(value);
        if (line.length > maxLineLength) {
          leftOut.push(
            `The line that begins ${line.slice(0, 120)} is longer than ${maxLineLength} characters.`,
          );
          continue;
        }
        summary.lines += 1;
        yield line;
      }
    }
    yield lineOf({ type: "trailer", lines: summary.lines, leftOut: leftOut.length });
  }

  // The file has a temporary name until it is complete. It holds secrets, so it is private from its creation.
  const partial = `${file}.${randomId(6)}.partial`;
  try {
    await pipeline(text, createWriteStream(partial, { flags: "wx", mode: 0o600, flush: true }));
    await rename(partial, file);
  } catch (error) {
    await rm(partial, { force: true }).catch(() => {});
    throw new HoldpointError("unavailable", `Nothing was exported to ${file}: ${messageOf(error)}.`);
  }
  return summary;
}
