import { execFile } from "node:child_process";
import { accessSync, constants, readFileSync } from "node:fs";
import { delimiter, resolve } from "node:path";

const defaultTimeoutMs = 600_000;
const maxOutputBytes = 16 * 1024 * 1024;

export function findOnPath(name: string, path: string = process.env.PATH ?? ""): string | undefined {
  const folders = path.split(delimiter).filter(Boolean);
  return folders.map((folder) => resolve(folder, name)).find(isExecutable);
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** Runs a program without a shell. Resolves to its output, or rejects with the last lines of its standard error. */
export function run(
  program: string,
  args: string[],
  { cwd, timeoutMs = defaultTimeoutMs }: { cwd?: string; timeoutMs?: number } = {},
): Promise<string> {
  const env = { ...process.env, LC_ALL: "C" }; // Output is parsed, so it must not be translated.
  return new Promise((succeed, fail) => {
    execFile(
      program,
      args,
      { cwd, env, timeout: timeoutMs, maxBuffer: maxOutputBytes },
      (error, out, err) => {
        if (!error) return succeed(out);
        const reason = error.killed
          ? `no result after ${timeoutMs / 1000} s`
          : lastLines(err, 3) || error.message;
        fail(new Error(`${program} failed: ${reason}`));
      },
    );
  });
}

export function lastLines(text: string, count: number): string {
  return text.trim().split("\n").slice(-count).join("\n");
}

/** Returns a process's command line, or "" if it has ended. `kill(pid, 0)` cannot tell, as it succeeds on a zombie. */
export async function commandLineOf(pid: number): Promise<string> {
  try {
    if (process.platform === "linux") return readFileSync(`/proc/${pid}/cmdline`, "utf8");
    const line = await run("ps", ["-ww", "-o", "stat=,args=", "-p", String(pid)]);
    return line.trim().startsWith("Z") ? "" : line;
  } catch {
    return "";
  }
}
