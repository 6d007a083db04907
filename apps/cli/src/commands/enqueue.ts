import { setTimeout as sleep } from "node:timers/promises";
import { HoldpointError, isRefusal, type Manifest, messageOf } from "@holdpoint/core";
import type { NodeTransport } from "@holdpoint/holdpoint/node-transport";
import { badLine } from "../files/record.ts";
import { type Row, type RowOptions, readRows } from "../files/task-rows.ts";
import { connect, readList } from "../process/connect.ts";
import { type Output, printJson } from "../terminal/print.ts";
import { Progress } from "../terminal/progress.ts";

const atOnce = 16;
const retryMs = 1_000;
/** Long enough to outlast the minute of a key's quota. */
const patienceMs = 70_000;

export async function enqueue(file: string, options: RowOptions & Output): Promise<void> {
  const rows = await readRows(file, await readList<Manifest>("/v1/agents"), options);
  const { transport } = connect();
  const progress = new Progress(rows.length);
  const unsent = rows.values();
  let started = 0;
  let existing = 0;
  let fault: HoldpointError | undefined;

  async function sendEach(): Promise<void> {
    for (const row of unsent) {
      if (fault) return;
      try {
        if (await start(transport, row)) started++;
        else existing++;
        progress.tick();
      } catch (error) {
        fault ??= badLine(file, row.line, messageOf(error));
      }
    }
  }
  await Promise.all(Array.from({ length: atOnce }, sendEach));
  progress.end();

  if (fault) {
    const cure = `${started + existing} of ${rows.length} tasks are in. Running this again adds only the rest.`;
    throw new HoldpointError(fault.code, `${fault.message}\n${cure}`);
  }
  const again = rows.some((row) => row.isKeyDerived) ? " To run them anew, add --batch NAME." : "";
  if (options.json) printJson({ started, existing });
  else console.log(`${started} started${existing ? `, ${existing} already there.${again}` : "."}`);
}

/** Whether the thread is new. */
async function start(transport: NodeTransport, { task, key, isKeyDerived }: Row): Promise<boolean> {
  const giveUpAt = Date.now() + patienceMs;
  for (;;) {
    try {
      const reply = await transport.send("/v1/threads", {
        method: "POST",
        body: task,
        headers: { "idempotency-key": key },
      });
      reply.on("error", () => {}).resume(); // The status is all that is needed.
      return reply.statusCode === 201;
    } catch (error) {
      // The same row, with its accents composed in another way.
      if (isKeyDerived && isRefusal(error, "conflict")) return false;
      const mayPass = isRefusal(error, "unavailable") || isRefusal(error, "rate_limited");
      if (!mayPass || Date.now() > giveUpAt) throw error;
      await sleep(retryMs);
    }
  }
}
