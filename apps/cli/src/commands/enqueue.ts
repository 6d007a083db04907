import { setTimeout as sleep } from "node:timers/promises";
import { HoldpointError, isRefusal, type Manifest, messageOf } from "@holdpoint/core";
import type { NodeTransport } from "@holdpoint/holdpoint/node-transport";
import { badLine } from "../files/record.ts";
import { type Row, type RowOptions, readRows } from "../files/task-rows.ts";
import { chosenTenant, connect, readList } from "../process/connect.ts";
import { type Output, printJson } from "../terminal/print.ts";
import { Progress } from "../terminal/progress.ts";

const concurrency = 16;
const retryMs = 1_000;
/** How long a row is retried. This outlasts the one-minute window of an API key's quota. */
const retryLimitMs = 70_000;

export async function enqueue(file: string, options: RowOptions & Output): Promise<void> {
  const rows = await readRows(file, await readList<Manifest>("/v1/agents"), options);
  if (!chosenTenant() && rows.some(({ task }) => task.metadata?.tenant !== undefined))
    console.error('A row\'s "tenant" is only metadata. To start threads inside a tenant, give --tenant.');
  const { transport } = connect();
  const progress = new Progress(rows.length);
  const unsent = rows.values();
  let started = 0;
  let existing = 0;
  let failure: HoldpointError | undefined;

  async function sendEach(): Promise<void> {
    for (const row of unsent) {
      if (failure) return;
      try {
        if (await start(transport, row)) started++;
        else existing++;
        progress.tick();
      } catch (error) {
        failure ??= badLine(file, row.line, messageOf(error));
      }
    }
  }
  await Promise.all(Array.from({ length: concurrency }, sendEach));
  progress.end();

  if (failure) {
    const advice = `${started + existing} of ${rows.length} tasks are in. Running this again adds only the rest.`;
    throw new HoldpointError(failure.code, `${failure.message}\n${advice}`);
  }
  const again = rows.some((row) => row.isKeyDerived) ? " To run them anew, add --batch NAME." : "";
  if (options.json) printJson({ started, existing });
  else console.log(`${started} started${existing ? `, ${existing} already there.${again}` : "."}`);
}

/** Starts the row's thread. Returns false if the thread already existed. */
async function start(transport: NodeTransport, { task, key, isKeyDerived }: Row): Promise<boolean> {
  const giveUpAt = Date.now() + retryLimitMs;
  for (;;) {
    try {
      const reply = await transport.send("/v1/threads", {
        method: "POST",
        body: task,
        headers: { "idempotency-key": key },
      });
      reply.body.resume(); // The status is all that is needed.
      return reply.statusCode === 201;
    } catch (error) {
      // A derived idempotency key ignores Unicode normalisation, so a conflict means that the same row was sent before
      // with its accents encoded differently.
      if (isKeyDerived && isRefusal(error, "conflict")) return false;
      const isTransient = isRefusal(error, "unavailable") || isRefusal(error, "rate_limited");
      if (!isTransient || Date.now() > giveUpAt) throw error;
      await sleep(retryMs);
    }
  }
}
