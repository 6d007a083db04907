import { type ChildProcess, execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parse } from "yaml";
import { findRedisServer } from "../../packages/setup/src/redis/find-redis-server.ts";

export interface Service {
  command: string[];
  environment: Record<string, string>;
  healthcheck: { test: string[] };
  ports?: string[];
  volumes?: string[];
  container_name?: string;
}

export type Services = Record<"redis" | "postgres" | "server" | "worker", Service>;

/** Fills in variables as Compose does, for the forms that we use. */
export function readServices(file: string, variables: Record<string, string | undefined>): Services {
  const fillIn = (text: string): string =>
    text
      .replace(/^\$\{(\w+):\+(.*)\}$/, (_, name, value) =>
        variables[name] ? value.replace(`\${${name}}`, variables[name]) : "",
      )
      .replace(/\$(?:\{(\w+):([-?])([^}]*)\})?/g, (_, name?: string, kind?: string, rest = "") => {
        if (!name) throw new Error(`The replay does not know the variable form in ${text}`);
        if (!variables[name] && kind === "?") throw new Error(`${name} is required: ${rest}`);
        return variables[name] || rest;
      });
  const json = JSON.stringify(parse(readFileSync(file, "utf8"), { merge: true }).services);
  return JSON.parse(json, (_, value) => (typeof value === "string" ? fillIn(value) : value));
}

/** Fills `bin` with the Redis image's two programs, bound to a loopback port in place of 6379. */
export async function provideRedis(bin: string, port: number): Promise<void> {
  const server = await findRedisServer();
  const home = dirname(server);
  const scripts = {
    "redis-server": `exec "${server}" "$@" --bind 127.0.0.1 --port ${port}`,
    "redis-cli": `PATH="${home}/usr/bin:${home}"
      for folder in "${home}"/usr/lib/*-linux-*; do export LD_LIBRARY_PATH="$folder"; done
      exec "$(command -v redis-cli || command -v valkey-cli)" -p ${port} "$@"`,
  };
  mkdirSync(bin);
  for (const [name, script] of Object.entries(scripts)) {
    writeFileSync(join(bin, name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  }
}

/** A service's own command and health check, as local processes. */
export class Container {
  output = "";
  readonly #child: ChildProcess;
  readonly #exit: Promise<unknown[]>;
  readonly #check: string[];
  readonly #place: { cwd: string; env: Record<string, string> };

  constructor(service: Service, entrypoint: string[], place: { cwd: string; env: Record<string, string> }) {
    const [program = "", ...args] = [...entrypoint, ...service.command];
    const [form, ...check] = service.healthcheck.test;
    this.#check = form === "CMD-SHELL" ? ["/bin/sh", "-c", ...check] : check;
    this.#place = place;
    this.#child = spawn(program, args, place);
    this.#exit = once(this.#child, "close");
    for (const stream of [this.#child.stdout, this.#child.stderr]) {
      stream?.on("data", (chunk) => {
        this.output += chunk;
      });
    }
  }

  /** Says what the service printed, which is what a failed test needs to show. */
  health(): Promise<string> {
    const [program = "", ...args] = this.#check;
    return new Promise((resolve) => {
      execFile(program, args, { ...this.#place, timeout: 5_000 }, (error) =>
        resolve(error ? `unhealthy\n${this.output}` : "healthy"),
      );
    });
  }

  /** Resolves to the exit code. */
  async stop(signal: NodeJS.Signals): Promise<unknown> {
    this.#child.kill(signal);
    return (await this.#exit)[0];
  }
}
