import { statSync } from "node:fs";
import { cut, explain, HoldpointError, type JsonObject, jsonObject, messageOf } from "@holdpoint/core";
import { importMemory, readMemoryLine } from "@holdpoint/memory";
import { type Insertion, insertionOf, refuseNewerFormat, type Store, upgradeLine } from "@holdpoint/store";
import { ZodError, z } from "zod";
import { readLines } from "./read-lines.ts";

const header = z.object({ type: z.literal("header"), format: z.int().positive(), liveWorkers: z.number() });
const trailer = z.object({ lines: z.number(), leftOut: z.number() });

export interface Imported {
  /** For each type of line, how many were added and how many were already stored. */
  counts: Record<string, { added: number; kept: number }>;
  warnings: string[];
}

type Visit = (line: JsonObject, insert: Insertion) => Promise<void>;

/** Reads the file twice, first only to validate it, so that nothing is stored from a damaged or truncated file. */
export async function importFile(store: Store, file: string): Promise<Imported> {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile())
    throw new HoldpointError(
      "invalid",
      `There is no file ${file}. Name one that \`holdpoint export\` wrote.`,
    );
  const warnings = await walk(file, "Nothing was imported.", async () => {});
  const counts: Imported["counts"] = {};
  await walk(file, "The lines before it are in. Mend the cause and import again.", async (line, insert) => {
    const count = counts[String(line.type)] ?? { added: 0, kept: 0 };
    counts[String(line.type)] = count;
    count[(await insert(store)) ? "added" : "kept"] += 1;
    if (line.type === "secret" && line.value !== (await store.sharedSecret()))
      warnings.push(
        "This deployment keeps its own link secret, so links sent before the export do not work here.",
      );
  });
  return { counts, warnings };
}

async function walk(file: string, consequence: string, visit: Visit): Promise<string[]> {
  let head: z.infer<typeof header> | undefined;
  let tail: z.infer<typeof trailer> | undefined;
  let lines = 0;
  for await (const { number, text } of readLines(file)) {
    try {
      const given = parseLine(text);
      if (tail) throw new Error("it comes after the trailer");
      if (!head) {
        head = header.safeParse(given).data;
        if (!head) throw new Error("it is not the header of a Holdpoint export");
        refuseNewerFormat(head.format, "it");
      } else if (given.type === "trailer") {
        tail = trailer.parse(given);
        if (tail.lines !== lines)
          throw new Error(`the trailer counts ${tail.lines} lines, and there are ${lines}`);
      } else {
        lines += 1;
        const line = upgradeLine(given, head.format);
        await visit(
          line,
          line.type === "memory" ? memoryInsertion(line) : await insertionOf(line, head.format),
        );
      }
    } catch (error) {
      const why = cut(error instanceof ZodError ? explain(error) : messageOf(error), 500).replace(/\.$/, "");
      throw new HoldpointError("invalid", `Line ${number} of ${file}: ${why}. ${consequence}`);
    }
  }
  if (!head || !tail)
    throw new HoldpointError("invalid", `${file} is cut off: it has no trailer. ${consequence}`);
  const warnings: string[] = [];
  if (tail.leftOut > 0) warnings.push(`The export left out ${tail.leftOut} unreadable record(s).`);
  if (head.liveWorkers > 0)
    warnings.push(
      "Workers were running during the export. Whatever they did after it may be done again here.",
    );
  return warnings;
}

function parseLine(text: string): JsonObject {
  try {
    return jsonObject.parse(JSON.parse(text));
  } catch {
    // The parser's own message is not used, because it quotes the line, which may hold a secret.
    throw new Error("it is not a JSON object, so the file is damaged or cut off");
  }
}

function memoryInsertion(line: JsonObject): Insertion {
  readMemoryLine(line);
  return (store) => importMemory(store, line).then(() => true);
}
