import { type Client, createClient } from "@holdpoint/holdpoint";
import {
  createLogger,
  dataDir,
  devAdminKey,
  openLinks,
  openStore,
  readSettings,
  redisDir,
  startLocalRedis,
  writeDevFile,
} from "@holdpoint/setup";
import { exampleConfig, exampleTask, modelNote } from "../example.ts";
import { findConfig } from "../process/load-config.ts";
import { startReloadingWorker } from "../process/reloading-worker.ts";
import { serve } from "../process/serve.ts";
import { stopRequested } from "../process/signals.ts";
import { withTeardown } from "../process/teardown.ts";

export async function dev(options: { config?: string; example?: boolean }): Promise<void> {
  const config = options.example ? exampleConfig : findConfig(options.config);
  const given = readSettings();
  const stop = stopRequested();

  await withTeardown(async (defer) => {
    const redis = given.REDIS_URL
      ? { url: given.REDIS_URL, stop: async (): Promise<void> => {} }
      : await startLocalRedis({ dir: redisDir, onProgress: console.log });
    defer(() => redis.stop());

    const key = given.HOLDPOINT_ADMIN_KEY ?? devAdminKey();
    const env = {
      REDIS_URL: redis.url,
      HOST: "127.0.0.1",
      HOLDPOINT_LOG_FORMAT: given.HOLDPOINT_LOG_FORMAT ?? "text",
    };
    const settings = readSettings({ ...process.env, ...env, HOLDPOINT_ADMIN_KEY: key });
    const logger = createLogger(settings);
    const store = await openStore(settings, logger);
    defer(() => store.close());
    const server = await serve(settings, store, logger);
    defer(() => server.stop());
    writeDevFile("url", server.url);
    // The old and the new worker overlap during a reload, so they cannot have a fixed health port.
    defer(await startReloadingWorker(config, { ...env, HOLDPOINT_HEALTH_PORT: "" }, logger));

    const client = createClient({ url: server.url, key });
    const report = options.example ? [modelNote(), await launchExample(client)] : [];
    const links = await openLinks(settings, store);
    for (const request of (await client.requests({ status: "pending", limit: 5 })).data) {
      const link = links.url(server.url, { requestId: request.id, humanId: request.from?.[0] });
      report.push(`Waiting for your answer (${request.call?.tool ?? request.kind}):\n  ${link}`);
    }
    const keyNote = given.HOLDPOINT_ADMIN_KEY ? "HOLDPOINT_ADMIN_KEY" : key;
    console.log(`\nHoldpoint is at ${server.url}\nAdmin key: ${keyNote}\n`);
    console.log(`Open the console, signed in:\n  ${await server.signInLink(key)}\n`);
    console.log([...report, "Ctrl-C stops it. Whatever waits will still be there next time.\n"].join("\n\n"));
    await stop;
  });
}

/** The thread has a fixed id, so that a second run of `dev` finds the earlier refund instead of starting another. */
async function launchExample(client: Client): Promise<string> {
  const thread = await client.start("support", exampleTask, { id: "example-refund" });
  const { status, output, error } = await thread.wait({ timeout: "1m" }).catch(() => thread.get());
  const head = `The support agent was told: "${exampleTask}"`;
  if (status === "waiting") return head;
  return `${head}\nThat thread is ${status}. ${output ?? error?.message ?? ""}\nDelete ${dataDir}/ to begin again.`;
}
