import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

const startTries = 30;

/** A worker or a server, started again after each kill as an orchestrator would. */
export class Service {
  child: ChildProcess | undefined;
  /** A server's address, while it is up. */
  url: string | undefined;
  /** How often it ended, once ready, without being killed. */
  deaths = 0;
  private exited: Promise<unknown> = Promise.resolve();
  private closed = false;
  private readonly args: string[];
  private readonly env: NodeJS.ProcessEnv;
  private readonly logFile: string;

  constructor(args: string[], env: NodeJS.ProcessEnv, logFile: string) {
    this.args = args;
    this.env = env;
    this.logFile = logFile;
  }

  /** It refuses to start while Redis is away, so it may take several tries. */
  async start(): Promise<void> {
    for (let tries = 0; tries < startTries; tries++) {
      if (this.closed || (await this.launch())) return;
      await sleep(200);
    }
    throw new Error(`holdpoint ${this.args[1]} did not start. See ${this.logFile}.`);
  }

  async kill(): Promise<void> {
    const { child } = this;
    this.child = this.url = undefined;
    child?.kill("SIGKILL");
    await this.exited;
  }

  /** Asks it to stop, as a deploy does, and waits until it has. */
  async drain(): Promise<void> {
    const { child } = this;
    this.closed = true;
    this.child = this.url = undefined;
    child?.kill("SIGTERM");
    await this.exited;
  }

  close(): Promise<void> {
    this.closed = true;
    return this.kill();
  }

  private launch(): Promise<boolean> {
    // With the IPC channel it ends when this process does, however that comes about.
    const child = spawn(process.execPath, this.args, {
      env: this.env,
      stdio: ["ignore", "pipe", "pipe", "ipc"],
    });
    this.child = child;
    this.exited = once(child, "exit");
    let isReady = false;
    return new Promise((resolve) => {
      const read = (text: Buffer): void => {
        appendFileSync(this.logFile, text);
        const sign = isReady ? null : /"url":"([^"]+)"|Worker is ready/.exec(String(text));
        if (!sign || this.child !== child) return;
        isReady = true;
        this.url = sign[1];
        resolve(true);
      };
      child.stdout.on("data", read);
      child.stderr.on("data", read);
      child.on("exit", () => {
        if (isReady && this.child === child) {
          this.deaths++;
          this.url = undefined;
        }
        resolve(false);
      });
    });
  }
}
