import { listen, Metrics } from "@holdpoint/server";
import type { Store } from "@holdpoint/store";
import type { Worker } from "@holdpoint/worker";

/** Serves a worker's health and metrics. No API key is checked, so the port must stay on a private network. */
export function serveHealth(
  host: string,
  port: number,
  store: Store,
  worker: () => Worker | undefined,
): ReturnType<typeof listen> {
  const metrics = new Metrics(store);
  metrics.gauge("worker_busy", "Threads, requests and letters in hand", async () => [
    [{}, worker()?.busy() ?? 0],
  ]);
  async function isReady(): Promise<boolean> {
    await store.health.check().catch(() => {});
    return worker()?.isReady() ?? false;
  }
  return listen(host, port, async ({ url = "" }, response) => {
    const [path] = url.split("?");
    if (path === "/metrics")
      response.writeHead(200, { "content-type": metrics.contentType }).end(await metrics.text());
    else if (path !== "/healthz" && path !== "/readyz") response.writeHead(404).end();
    else response.writeHead((await isReady()) ? 200 : 503).end();
  });
}
