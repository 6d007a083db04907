import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { HoldpointError } from "@holdpoint/core";
import { packageFile } from "../package.ts";

export interface WorkerProcess {
  pid: number | undefined;
  exited: Promise<unknown>;
  stop(signal?: NodeJS.Signals): Promise<void>;
}

/** Runs `holdpoint worker` as a child process that ends with this process. Resolves once the worker is ready. */
export async function forkWorker(config: string, env: NodeJS.ProcessEnv): Promise<WorkerProcess> {
  const child: ChildProcess = fork(packageFile("dist/cli.js"), ["worker", "--config", config], {
    env: { ...process.env, ...env },
    stdio: ["ignore", "inherit", "inherit", "ipc"],
  });
  const exited = once(child, "exit");
  const ready = await Promise.race([once(child, "message").then(() => true), exited.then(() => false)]);
  if (!ready) throw new HoldpointError("bad_config", "The worker did not start. Its reason is above.");
  return {
    pid: child.pid,
    exited,
    async stop(signal = "SIGTERM"): Promise<void> {
      child.kill(signal);
      await exited;
    },
  };
}
