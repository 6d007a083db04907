import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import {
  chmodSync,
  chownSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { choosePort } from "../../packages/setup/src/redis/port.ts";

export interface Postgres {
  url: string;
  /** The folder of its data. */
  data: string;
  /** Ends it as a crash would, and resolves once its processes are gone. */
  kill(): Promise<void>;
  /** Starts it again, on the same port and data. */
  start(): Promise<void>;
  /** Sends a signal to all of its processes. */
  signal(name: NodeJS.Signals): void;
  pids(): number[];
}

export const noPostgres =
  "Postgres's programs are not installed. On Debian, run `apt-get install postgresql`.";
const debianFolder = "/usr/lib/postgresql";

/** Postgres and PgBouncer refuse to run as root. */
export const unprivileged = process.getuid?.() === 0 ? { uid: 65_534, gid: 65_534 } : undefined;

/** The folder that holds `initdb` and `postgres`: from the PATH, else the newest that apt installed. */
export function findPostgres(): string | undefined {
  const versions = existsSync(debianFolder) ? readdirSync(debianFolder) : [];
  const fromApt = versions
    .sort((a, b) => Number(b) - Number(a))
    .map((each) => join(debianFolder, each, "bin"));
  const found = [...(process.env.PATH ?? "").split(":"), ...fromApt]
    .map((folder) => join(folder, "initdb"))
    .find((file) => existsSync(file));
  return found && dirname(realpathSync(found));
}

/** Runs one statement on a connection of its own. */
export async function sql(url: string, text: string, values: unknown[] = []): Promise<pg.QueryResultRow[]> {
  const client = new pg.Client(url).on("error", () => {});
  await client.connect();
  return (await client.query(text, values).finally(() => client.end())).rows;
}

export async function untilItAnswers(url: string): Promise<void> {
  for (const deadline = Date.now() + 60_000; ; await sleep(50)) {
    try {
      return void (await sql(url, "select 1"));
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

/** A private instance on loopback, with its files in `dir`. It ends with this process at the latest. */
export async function startPostgres(dir: string, settings: string[] = []): Promise<Postgres> {
  const bin = findPostgres();
  if (!bin) throw new Error(noPostgres);
  const home = join(dir, "postgres");
  const password = randomBytes(16).toString("hex");
  mkdirSync(home, { mode: 0o700 });
  writeFileSync(join(home, "password"), password, { mode: 0o644 });
  if (unprivileged) {
    chmodSync(dir, 0o711);
    chownSync(home, unprivileged.uid, unprivileged.gid);
  }
  const options = { ...unprivileged, cwd: home };
  const init = "-D data -U owner -A scram-sha-256 --pwfile password -E UTF8 --locale C --no-sync";
  execFileSync(join(bin, "initdb"), init.split(" "), { ...options, stdio: "pipe" });

  const port = await choosePort();
  const all = [`port=${port}`, "listen_addresses=127.0.0.1", "unix_socket_directories=", ...settings];
  const url = `postgres://owner:${password}@127.0.0.1:${port}/postgres`;
  let child: ChildProcess | undefined;

  function pids(): number[] {
    const pid = child?.exitCode === null && child.signalCode === null ? child.pid : undefined;
    if (pid === undefined) return [];
    const list = `/proc/${pid}/task/${pid}/children`;
    const children = existsSync(list)
      ? readFileSync(list, "utf8")
      : execFileSync("pgrep", ["-P", String(pid)]).toString();
    return [pid, ...(children.match(/\d+/g) ?? []).map(Number)];
  }
  function signal(name: NodeJS.Signals): void {
    for (const pid of pids()) {
      try {
        process.kill(pid, name);
      } catch {
        // That process has just ended.
      }
    }
  }
  function onExit(): void {
    signal("SIGCONT");
    child?.kill("SIGQUIT");
  }
  async function start(): Promise<void> {
    const args = ["-D", "data", ...all.flatMap((each) => ["-c", each])];
    child = spawn(join(bin ?? "", "postgres"), args, { ...options, stdio: "ignore" });
    process.once("exit", onExit);
    await untilItAnswers(url);
  }
  async function kill(): Promise<void> {
    process.off("exit", onExit);
    if (!child || pids().length === 0) return;
    // An immediate shutdown flushes nothing, so the next start recovers as after any crash. Unlike SIGKILL, it leaves no
    // shared memory behind.
    const exited = once(child, "exit");
    onExit();
    await exited;
  }
  await start();
  return { url, data: join(home, "data"), kill, start, signal, pids };
}
