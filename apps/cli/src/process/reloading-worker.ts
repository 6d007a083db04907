import { once } from "node:events";
import { dirname, relative } from "node:path";
import { watch } from "chokidar";
import type { Logger } from "pino";
import { forkWorker, type WorkerProcess } from "./worker-process.ts";

const source = /\.(m?[jt]sx?|md|txt)$/;
const skipped = /(^|[\\/])(\.[^\\/]+|node_modules|dist)([\\/]|$)|\.test\.\w+$/;
const debounceMs = 150;
const afterCrashMs = 1_000;

/** Starts a worker, and replaces it when the code beside its config changes. Returns a function that stops it. */
export async function startReloadingWorker(
  config: string,
  env: NodeJS.ProcessEnv,
  logger: Logger,
): Promise<() => Promise<void>> {
  const root = dirname(config);
  let worker = supervised(await forkWorker(config, env));
  let reloading = Promise.resolve();
  let timer: NodeJS.Timeout | undefined;
  let isStopping = false;

  function supervised(started: WorkerProcess): WorkerProcess {
    void started.exited.then(() => worker === started && reloadIn(afterCrashMs, "The worker died"));
    return started;
  }

  function reloadIn(delayMs: number, why: string): void {
    clearTimeout(timer);
    if (!isStopping) timer = setTimeout(() => (reloading = reloading.then(() => reload(why))), delayMs);
  }

  /** The old worker stays until the new one is up, so a typo stops nothing. */
  async function reload(why: string): Promise<void> {
    if (isStopping) return;
    const old = worker;
    try {
      worker = supervised(await forkWorker(config, env));
    } catch {
      logger.warn(`${why}, and the agents could not be loaded. Mend that and save again.`);
      return;
    }
    await old.stop();
    logger.info(`${why}, so the agents were reloaded`);
  }

  const watcher = watch(root, {
    ignoreInitial: true,
    depth: 8,
    ignored: (path, stats) =>
      skipped.test(relative(root, path)) || (stats?.isFile() === true && !source.test(path)),
  });
  watcher.on(
    "all",
    (event, path) => !event.endsWith("Dir") && reloadIn(debounceMs, `${relative(".", path)} changed`),
  );
  watcher.on("error", (error) => logger.warn(`Changes may go unnoticed: ${error}`));
  await once(watcher as NodeJS.EventEmitter, "ready").catch(() => {});

  return async () => {
    isStopping = true;
    clearTimeout(timer);
    await Promise.all([watcher.close(), reloading]);
    await worker.stop();
  };
}
