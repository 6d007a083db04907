import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { HoldpointError } from "@holdpoint/core";
import { createClient } from "@holdpoint/holdpoint";
import { createLogger, openStore, readSettings, startLocalRedis } from "@holdpoint/setup";
import { randomId } from "@holdpoint/store";
import { exampleConfig, exampleTask, modelNote } from "../example.ts";
import { serve } from "../process/serve.ts";
import { stopRequested } from "../process/signals.ts";
import { withTeardown } from "../process/teardown.ts";
import { forkWorker } from "../process/worker-process.ts";
import { askInTerminal } from "../terminal/ask.ts";
import { Narrator } from "../terminal/narrator.ts";
import { paint } from "../terminal/paint.ts";

export async function demo({ yes }: { yes?: boolean }): Promise<void> {
  const printNote = (text: string): void => console.log(paint("dim", text));
  const stop = stopRequested().then(() => {
    throw new HoldpointError("cancelled", "Stopped.");
  });

  await withTeardown(async (defer) => {
    const dir = mkdtempSync(join(tmpdir(), "holdpoint-demo-"));
    defer(() => rmSync(dir, { recursive: true, force: true }));
    const redis = await startLocalRedis({ dir: join(dir, "redis"), onProgress: printNote });
    defer(() => redis.stop());

    // The demo ignores the settings of any real deployment, because it must not send anyone a message.
    const env = {
      REDIS_URL: redis.url,
      HOLDPOINT_LOG_LEVEL: "error",
      HOLDPOINT_LEASE_MS: "1000",
      EXAMPLE_DATA_DIR: dir,
    };
    // The variables are emptied, not deleted, because the worker would load missing ones from .env again.
    for (const name of Object.keys(process.env))
      if (/^(HOLDPOINT|SLACK|TWILIO|SMTP|OTEL)_/.test(name)) process.env[name] = "";
    const key = randomId(32);
    const settings = readSettings({ ...env, PORT: "0", HOLDPOINT_ADMIN_KEY: key });
    const logger = createLogger(settings);
    const store = await openStore(settings, logger);
    defer(() => store.close());
    const server = await serve(settings, store, logger);
    defer(() => server.stop());
    let worker = await forkWorker(exampleConfig, env);
    defer(() => worker.stop());

    async function runRefund(): Promise<void> {
      printNote(`${modelNote()}\n`);
      const client = createClient({ url: server.url, key });
      const thread = await client.start("support", exampleTask);
      const narrator = new Narrator();
      for await (const item of thread.stream()) {
        narrator.print(item);
        if (item.type !== "request_opened") continue;
        await thread.wait();
        await worker.stop("SIGKILL");
        printNote(
          `\nThe worker (pid ${worker.pid}) has been killed. The thread waits in Redis, and needs none.\n`,
        );
        for (const request of await thread.requests()) {
          const answer =
            yes && request.kind === "approval"
              ? { decision: "approve" as const }
              : await askInTerminal(request);
          await client.answer(request, answer);
        }
        worker = await forkWorker(exampleConfig, env);
        printNote(`A new worker (pid ${worker.pid}) carries on.\n`);
      }
      await thread.result();
    }
    await Promise.race([runRefund(), stop]);
  });
}
