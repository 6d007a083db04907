import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync } from "node:fs";
import { Socket } from "node:net";

const shutdownLimitS = 10;

// The shell becomes Redis, so the pid is the real one. First it leaves a watcher behind, which reads a pipe
// from us: the kernel closes that however we die. CONT is for a Redis that was suspended.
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

  const ended = once(child, "exit").then(() => signal(-pid, "SIGKILL")); // The watcher, and any fork of Redis.
  child.unref();
  if (stdin instanceof Socket) stdin.unref();
  return {
    pid,
    hasEnded: (): boolean => child.exitCode !== null || child.signalCode !== null,
    stop: async (): Promise<void> => {
      child.ref();
      stdin?.destroy(); // To the watcher this is the same as our death: one way to shut down, not two.
      await ended;
    },
  };
}

export function signal(pid: number, name: NodeJS.Signals): void {
  try {
    process.kill(pid, name);
  } catch {
    // It has ended already.
  }
}
