import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { choosePort } from "../../packages/setup/src/redis/port.ts";
import { readRedisUrl } from "../../packages/store/src/connection/redis-url.ts";
import { deployment, holdpoint, repo, scratchDir } from "../support/processes.ts";
import { startNode } from "./redis-nodes.ts";

test("a fleet runs over TLS, as an ACL user who is confined to its prefix", async () => {
  const dir = scratchDir();
  const [key, cert] = [join(dir, "key.pem"), join(dir, "cert.pem")];
  const request =
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
  execFileSync("openssl", [...request.split(" "), "-keyout", key, "-out", cert], { stdio: "ignore" });
  const port = await choosePort();
  const { redis } = await startNode(onTestFinished, [
    ...[
      `tls-port ${port}`,
      `tls-key-file ${key}`,
      `tls-cert-file ${cert}`,
      "tls-auth-clients no",
      "appendonly yes",
    ],
    "user app on >p@ss/word ~shop:* &shop:* +@all -@dangerous +info",
  ]);
  const env = {
    REDIS_URL: `rediss://app:p%40ss%2Fword@127.0.0.1:${port}`,
    HOLDPOINT_PREFIX: "shop",
    EXAMPLE_DATA_DIR: dir,
  };
  const fleet = deployment({ ...env, NODE_EXTRA_CA_CERTS: cert });
  const untrusting = holdpoint(["server"], { env });
  const [server] = await Promise.all([
    fleet.server(),
    fleet.worker(join(repo, "examples/holdpoint.config.ts")),
  ]);

  const thread = await server.client.start("support", "Refund order A-1001");
  await server.answer((await server.pending(thread.id)).id, { decision: "approve" });
  expect(await thread.result()).toMatch(/Refunded/);
  expect((await redis.keys("*")).filter((name) => !name.startsWith("shop:"))).toEqual([]);
  expect([await untrusting.exited, untrusting.stderr]).toEqual([
    1,
    expect.stringMatching(/^Cannot use Redis at [\d.:]+ \(self.signed certificate/),
  ]);
});

test.each([
  [
    "redis://:s%3Acret@[::1]/2",
    { topology: "single", nodes: [{ host: "::1", port: 6379 }], password: "s:cret", db: 2 },
  ],
  [
    "rediss+cluster://u:p@a:1,b:2",
    { topology: "cluster", tls: true, username: "u", nodes: [{ port: 1 }, { port: 2 }] },
  ],
  [
    "redis+sentinel://a,b/main/1?sentinelPassword=x",
    { name: "main", db: 1, sentinelPassword: "x", nodes: [{ port: 26379 }, {}] },
  ],
])("%s is understood", (url, target) => expect(readRedisUrl(url)).toMatchObject(target));

test.each([
  "redis://a,b",
  "redis+sentinel://a",
  "redis://:secret@host/x",
  "http://host",
  "redis://:%zz@host",
])("%s is refused without being quoted", (url) => {
  expect(() => readRedisUrl(url)).toThrow(/^REDIS_URL must look like (?!.*secret)/);
});
