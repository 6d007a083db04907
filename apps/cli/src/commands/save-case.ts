import { isUtf8 } from "node:buffer";
import { appendFileSync, existsSync, mkdirSync, readFileSync } from "node:fs";
import { dirname } from "node:path";
import type { Client } from "@holdpoint/client";
import { HoldpointError, messageOf, type ThreadEvent } from "@holdpoint/core";
import { caseFromThread } from "../evals/case-from-thread.ts";
import { caseColumns } from "../evals/cases.ts";
import { readRecords } from "../files/read-records.ts";
import { connect } from "../process/connect.ts";
import { wholeId } from "../process/whole-id.ts";

export async function saveCase(given: string, file: string): Promise<void> {
  const threadId = await wholeId("thread", given, "act");
  const separator = await separatorFor(file, threadId);
  const { client } = connect();
  const { status, agent } = await client.thread(threadId).get();
  if (status !== "completed")
    throw new HoldpointError("invalid", `Thread ${threadId} is ${status}. Save it once it has completed.`);
  const logs = await logsOf(client, threadId);
  const line = JSON.stringify(caseFromThread(threadId, logs));
  try {
    mkdirSync(dirname(file), { recursive: true });
    appendFileSync(file, `${separator}${line}\n`);
  } catch (error) {
    throw new HoldpointError("invalid", `Cannot write to ${file}: ${messageOf(error)}.`);
  }
  console.log(`Added a case for ${agent} to ${file}. It expects this very output and these very calls:`);
  console.log("cut it down to what matters, and look for personal data before you commit it.");
  const events = [...logs.values()].flat();
  if (events.some((event) => event.type === "signal_received" || ("files" in event && event.files?.length)))
    console.error("The thread had files or signals, which a case cannot hold. So this case may not pass.");
}

/** Returns the line break, if any, that must precede a new case. Throws if adding the case would spoil the file. */
async function separatorFor(file: string, id: string): Promise<string> {
  const wrongKind = new HoldpointError(
    "invalid",
    "Cases are saved as JSON Lines in UTF-8. Name a .jsonl file.",
  );
  if (file === "-" || /\.(csv|tsv)$/i.test(file)) throw wrongKind;
  if (!existsSync(file)) return "";
  const { format, records } = await readRecords(file, caseColumns);
  const text = readFileSync(file, "utf8");
  if (format !== "jsonl" || !isUtf8(readFileSync(file)) || text.includes("\0")) throw wrongKind;
  const duplicate = records.find(({ fields }) => fields.id === id);
  if (duplicate)
    throw new HoldpointError("conflict", `This thread is already on line ${duplicate.line} of ${file}.`);
  return text === "" || text.endsWith("\n") ? "" : "\n";
}

async function logsOf(client: Client, root: string): Promise<Map<string, ThreadEvent[]>> {
  const logs = new Map<string, ThreadEvent[]>([[root, []]]);
  for (const [id, log] of logs) {
    for await (const item of client.thread(id).stream({ signal: AbortSignal.timeout(60_000) })) {
      if (item.type !== "text") log.push(item);
      if (item.type === "call_started" && item.child) logs.set(item.child.threadId, []);
    }
  }
  return logs;
}
