import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { type Client, createClient } from "holdpoint";
import { z } from "zod";
import type { Place } from "../engines/engine.ts";
import { fromRoot, versionOf } from "../paths.ts";
import { profileFlags } from "./profile.ts";
import { freePort, type Program, startProgram, until } from "./program.ts";
import { type BenchRedis, startRedis } from "./redis.ts";

export interface Fleet {
  version: string;
  client: Client;
  /** For the routes that the client has no method for. */
  api(method: string, path: string, body?: object): Promise<Record<string, unknown>>;
  redis: BenchRedis;
  server: Program;
  workers: Program[];
  stop(): Promise<void>;
}

interface FleetOptions {
  workers: number;
  concurrency: number;
  /** An OpenAI-compatible server. Without one, the model runs in the worker. */
  modelUrl?: string;
  /** The entry of tsdown.config.ts that the workers load. "agents" by default. */
  config?: string;
  /** Gives the fleet an archive, to which threads move after a second. */
  archiveUrl?: string;
}

/** Redis, `holdpoint server` and `holdpoint worker`, as processes from the built package. */
export async function startFleet({ dir, profileDir }: Place, options: FleetOptions): Promise<Fleet> {
  const redis = await startRedis(join(dir, "redis"));
  const key = randomBytes(32).toString("hex");

  async function holdpoint(
    name: string,
    args: string[],
    port: number,
    env: NodeJS.ProcessEnv,
  ): Promise<Program> {
    const command = [process.execPath, ...profileFlags(profileDir, name), fromRoot("dist/cli.js"), ...args];
    const program = startProgram(name, command, {
      cwd: dir,
      env: {
        ...process.env,
        REDIS_URL: redis.url,
        HOLDPOINT_ARCHIVE_URL: options.archiveUrl,
        HOLDPOINT_ARCHIVE_AFTER: "1s",
        ...env,
      },
    });
    await until(name, async () => (await fetch(`http://127.0.0.1:${port}/readyz`)).ok);
    return program;
  }
  async function worker(index: number): Promise<Program> {
    const port = await freePort();
    const name = options.workers === 1 ? "worker" : `worker-${index + 1}-of-${options.workers}`;
    return holdpoint(
      name,
      ["worker", "--config", fromRoot(`bench/dist/${options.config ?? "agents"}.mjs`)],
      port,
      {
        HOLDPOINT_CONCURRENCY: String(options.concurrency),
        HOLDPOINT_HEALTH_PORT: String(port),
        BENCH_MODEL_URL: options.modelUrl,
      },
    );
  }

  const port = await freePort();
  const [server, workers] = await Promise.all([
    holdpoint("server", ["server"], port, {
      PORT: String(port),
      HOLDPOINT_ADMIN_KEY: key,
      HOLDPOINT_HTTP_REQUESTS_PER_MINUTE: "100000000",
    }),
    Promise.all(Array.from({ length: options.workers }, (_, index) => worker(index))),
  ]);
  return {
    version: `${versionOf()} on Redis ${(await redis.info("server")).redis_version}`,
    client: createClient({ url: `http://127.0.0.1:${port}`, key }),
    async api(method, path, body): Promise<Record<string, unknown>> {
      const headers = { authorization: `Bearer ${key}` };
      const reply = await fetch(`http://127.0.0.1:${port}${path}`, {
        method,
        headers,
        body: JSON.stringify(body),
      });
      if (!reply.ok) throw new Error(`${path} answered ${reply.status}: ${await reply.text()}`);
      return z.record(z.string(), z.unknown()).parse(await reply.json());
    },
    redis,
    server,
    workers,
    async stop(): Promise<void> {
      await Promise.all([server, ...workers].map((program) => program.stop()));
      await redis.stop();
    },
  };
}
