import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync } from "node:fs";
import { Socket } from "node:net";

const shutdownLimitS = 10;

// The shell execs Redis, so the child's pid is that of Redis. Before that it forks a watcher, which reads a pipe from
// this process and stops Redis when the pipe closes. The kernel closes the pipe however this process dies. SIGCONT
// wakes a suspended Redis, so that it can handle the SIGTERM.
const supervise = `
umask 077
exec 3<&0 </dev/null
(
  read -r _ <&3
  kill -TERM $$ && kill -CONT $$
  waited=0
  while [ $waited -lt ${shutdownLimitS} ] && kill -0 $$; do sleep 1; waited=$((waited + 1)); done
  kill -KILL -$$
) >/dev/null 2>&1 &
exec "$@" 3<&-
`;

export interface RedisProcess {
  pid: number;
  hasEnded(): boolean;
  stop(): Promise<void>;
}

/** Runs a server that gets none of the terminal's signals, yet ends when this process does. */
export async function spawnRedis(command: string[], cwd: string, logFile: string): Promise<RedisProcess> {
  const log = openSync(logFile, "w", 0o600);
  const child = spawn("/bin/sh", ["-c", supervise, "holdpoint-redis", ...command], {
    cwd,
    detached: true,
    stdio: ["pipe", log, log],
  });
  closeSync(log);
  const { pid, stdin } = child;
  if (pid === undefined) throw (await once(child, "error"))[0];

  // Once Redis has exited, kill its process group, which holds the watcher and any fork of Redis.
  const ended = once(child, "exit").then(() => signal(-pid, "SIGKILL"));
  child.unref();
  if (stdin instanceof Socket) stdin.unref();
  return {
    pid,
    hasEnded: (): boolean => child.exitCode !== null || child.signalCode !== null,
    stop: async (): Promise<void> => {
      child.ref();
      // The watcher sees the pipe close, just as when this process dies, so there is only one way to shut down.
      stdin?.destroy();
      await ended;
    },
  };
}

export function signal(pid: number, name: NodeJS.Signals): void {
  try {
    process.kill(pid, name);
  } catch {
    // The process has already ended.
  }
}
