import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readFileSync } from "node:fs";
import { rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseEnv } from "node:util";
import { Redis } from "ioredis";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { choosePort } from "../../packages/setup/src/redis/port.ts";
import { INSTALL_TIMEOUT_MS } from "../support/processes.ts";
import { Container, provideRedis, readServices } from "./compose.ts";
import { buildImage, type Image, ignoredBy, SYSTEM_PATH } from "./image.ts";

const repo = fileURLToPath(new URL("../..", import.meta.url));
const composeFile = join(repo, "docker-compose.yml");
const example = parseEnv(readFileSync(join(repo, ".env.example"), "utf8")) as Record<string, string>;
const secrets = {
  REDIS_PASSWORD: randomBytes(32).toString("hex"),
  HOLDPOINT_ADMIN_KEY: randomBytes(32).toString("hex"),
};
const services = readServices(composeFile, { ...example, ...secrets });

describe("the files", () => {
  test.each(Object.keys(secrets))("%s has no default", (name) => {
    const variables = { ...secrets, [name]: example[name] };
    expect(() => readServices(composeFile, variables)).toThrow(`${name} is required`);
  });

  test(".env.example lists exactly the variables that Compose reads", () => {
    const used = new Set(readFileSync(composeFile, "utf8").match(/(?<=\$\{)\w+/g));
    expect(new Set(Object.keys(example))).toEqual(used.add("COMPOSE_PROFILES"));
  });

  test("only the server is published, and nothing ties the worker to one container", () => {
    expect(services.server.ports).toEqual(["127.0.0.1:4650:4650"]);
    expect(services.redis.ports ?? services.worker.ports ?? services.worker.container_name).toBeUndefined();
    expect(services.redis.volumes).toEqual(["redis-data:/data"]);
  });

  test("the archive is off by default, and with a password both services reach the unpublished Postgres", () => {
    const archived = readServices(composeFile, { ...example, ...secrets, POSTGRES_PASSWORD: "secret" });
    const { POSTGRES_USER: user, POSTGRES_PASSWORD: password } = archived.postgres.environment;
    for (const name of ["server", "worker"]) {
      expect(services[name].environment.HOLDPOINT_ARCHIVE_URL).toBe("");
      expect(archived[name].environment.HOLDPOINT_ARCHIVE_URL).toBe(
        `postgres://${user}:${password}@postgres:5432/${user}`,
      );
    }
    expect(archived.postgres.ports).toBeUndefined();
  });

  test("secrets and local data stay out of the build", () => {
    const paths = [".env", "examples/.env", ".npmrc", ".holdpoint/redis/redis.json", "examples/model.ts"];
    expect(paths.filter((path) => !ignoredBy(join(repo, ".dockerignore"))(path))).toEqual([
      "examples/model.ts",
    ]);
  });
});

describe("replayed without an engine", () => {
  const running: Container[] = [];
  let scratch: string;
  let image: Image;
  let redisPort: number;
  let serverPort: number;

  beforeAll(async () => {
    scratch = mkdtempSync(join(tmpdir(), "holdpoint-containers-"));
    image = await buildImage(repo, scratch);
    [redisPort, serverPort] = await Promise.all([choosePort(), choosePort()]);
    await provideRedis(join(scratch, "bin"), redisPort);
    mkdirSync(join(scratch, "redis-data"));
  }, INSTALL_TIMEOUT_MS);

  afterAll(async () => {
    await Promise.all(running.map((container) => container.stop("SIGKILL")));
    await rm(scratch, { recursive: true });
  }, INSTALL_TIMEOUT_MS);

  const onLoopback = (url = "") => url.replace("@redis:6379", `@127.0.0.1:${redisPort}`);

  async function healthy(container: Container) {
    running.push(container);
    await expect.poll(() => container.health(), { interval: 200 }).toBe("healthy");
    return container;
  }

  function startRedis() {
    const env = { ...services.redis.environment, PATH: join(scratch, "bin") + delimiter + SYSTEM_PATH };
    return healthy(new Container(services.redis, [], { cwd: join(scratch, "redis-data"), env }));
  }

  /** Only addresses are changed, because here all services share one network. */
  async function start(name: "server" | "worker") {
    const env: Record<string, string> = { ...image.env, ...services[name].environment, PATH: SYSTEM_PATH };
    env.HOST = "127.0.0.1";
    env.REDIS_URL = onLoopback(env.REDIS_URL);
    env.PORT = String(name === "server" ? serverPort : await choosePort());
    env.HOLDPOINT_HEALTH_PORT &&= String(await choosePort());
    return healthy(
      new Container(services[name], image.entrypoint, { cwd: join(image.root, image.workdir), env }),
    );
  }

  async function api(path: string, body?: object) {
    const response = await fetch(`http://127.0.0.1:${serverPort}/v1${path}`, {
      method: body ? "POST" : "GET",
      headers: { authorization: `Bearer ${secrets.HOLDPOINT_ADMIN_KEY}`, "content-type": "application/json" },
      body: JSON.stringify(body),
    });
    if (!response.ok) throw new Error(`${path}: ${response.status} ${await response.text()}`);
    return JSON.parse(await response.text());
  }

  test("the image is not root, listens for other containers, and has no sources or build tools", () => {
    expect(image).toMatchObject({ user: "node", env: { HOST: "0.0.0.0", PORT: "4650" } });
    const paths = ["dist/cli.js", "node_modules/bullmq", "node_modules/tsdown", "packages"];
    expect(paths.filter((path) => existsSync(join(image.root, image.workdir, path)))).toEqual(
      paths.slice(0, 2),
    );
  });

  test("Redis is durable, needs its password, and is unhealthy when down", async () => {
    const redis = await startRedis();
    const send = (url: string, command: string, ...args: string[]) => {
      const client = new Redis(url, { enableReadyCheck: false, retryStrategy: null }).on("error", () => {});
      return client.call(command, ...args).finally(() => client.disconnect());
    };
    const url = onLoopback(services.worker.environment.REDIS_URL);
    const settings = { appendonly: "yes", appendfsync: "always", "maxmemory-policy": "noeviction" };
    for (const [name, value] of Object.entries(settings)) {
      expect(Object.values((await send(url, "config", "get", name)) as object)).toContain(value);
    }
    await expect(send(`redis://127.0.0.1:${redisPort}`, "ping")).rejects.toThrow("NOAUTH");
    await redis.stop("SIGTERM");
    expect(await redis.health()).toMatch(/^unhealthy/);
  });

  test("a refund waits for its approval across a restart of every service", {
    timeout: 180_000,
  }, async () => {
    const up = async () => ({
      redis: await startRedis(),
      apps: await Promise.all([start("server"), start("worker"), start("worker")]),
    });
    const [, mount = ""] = String(services.worker.volumes?.[0]).split(":");
    const ledger = join(image.root, mount, "example/refunds.jsonl");
    const pending = async () => (await api("/requests?status=pending")).data;

    const { redis, apps } = await up();
    const input = "Order A-1001 arrived broken. Please refund it.";
    const thread = await api("/threads", { agent: "support", input });
    await expect.poll(pending).toMatchObject([{ call: { tool: "refund", args: { orderId: "A-1001" } } }]);
    expect(existsSync(ledger)).toBe(false);

    expect(await Promise.all(apps.map((app) => app.stop("SIGTERM")))).toEqual([0, 0, 0]);
    for (const app of apps) expect(await app.health()).toMatch(/^unhealthy/);
    await redis.stop("SIGKILL");
    await up();

    const [request] = await pending();
    await api(`/requests/${request.id}/answer`, { decision: "approve" });
    await expect
      .poll(() => api(`/threads/${thread.id}`))
      .toMatchObject({ status: "completed", output: "Refunded $49.00 for order A-1001." });
    const refunds = readFileSync(ledger, "utf8").trim().split("\n");
    expect(refunds.map((line) => JSON.parse(line))).toMatchObject([{ orderId: "A-1001", cents: 4900 }]);
  });
});
