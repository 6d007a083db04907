import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startLocalRedis } from "../../packages/setup/src/redis/local-redis.ts";
import { Service } from "../chaos/service.ts";

const key = "the-admin-key-of-this-upgrade";
const lanes = 20;
const betweenStepsMs = 3_000;
const patienceMs = 150_000;
const pay = (cents) => ({ tool: "pay", args: { cents } });

/** The threads that are at rest when the upgrade begins: each one's agent, input, status then, and output at the end. */
const resting = {
  completed: ["clerk", "done", "completed", "done"],
  failed: ["clerk", "fail", "failed", "fail"],
  cancelled: ["clerk", pay(300), "waiting", "Again"],
  paused: ["clerk", pay(400), "waiting", "paid 400"],
  approval: ["clerk", pay(500), "waiting", "paid 500"],
  question: ["clerk", { tool: "ask_human", args: { question: "Which?" } }, "waiting", "A-1"],
  doubt: ["clerk", pay(1), "waiting", "found"],
  running: ["clerk", pay(2), "running", "found"],
  parent: ["boss", { tool: "clerk", args: { input: JSON.stringify(pay(600)) } }, "waiting", "paid 600"],
  workflow: ["flow", "Go", "waiting", { receipt: "paid 50", approved: true }],
  sleeping: ["clerk", { tool: "sleep", args: { duration: "12s" } }, "waiting", "The time has passed."],
};
const answers = {
  approval: { decision: "approve" },
  question: { text: "A-1" },
  doubt: { decision: "done", result: "found" },
};

/** Both releases run the program that was written against the first. Its payments go to a ledger outside Redis. */
export async function tryUpgrade(oldRoot: string, order: string) {
  const dir = mkdtempSync(join(tmpdir(), "holdpoint-upgrade-"));
  const redis = await startLocalRedis({ dir });
  const env = {
    REDIS_URL: redis.url,
    PORT: "0",
    HOLDPOINT_ADMIN_KEY: key,
    HOLDPOINT_DRAIN_MS: "2000",
    LEDGER: join(dir, "ledger"),
  };
  const fleet = { s: [], w: [] };
  async function launch(kind, root, own = {}) {
    const args =
      kind === "s" ? ["server"] : ["worker", "--config", join(root, "test/compatibility/format-1.config.ts")];
    const service = new Service([join(root, "dist/cli.js"), ...args], { ...env, ...own }, join(dir, "log"));
    await service.start();
    fleet[kind].push(service);
  }

  const problems = [];
  const counts = { threads: 0, refusedByOldServers: 0, slowestMs: 0 };
  /** Like a producer behind a load balancer, it goes to any server, and tries again after a 5xx. */
  async function call(method, path, body) {
    for (const giveUpAt = Date.now() + patienceMs; Date.now() < giveUpAt; await sleep(100)) {
      const { url } = fleet.s[Math.floor(Math.random() * fleet.s.length)];
      const request = { method, headers: { authorization: `Bearer ${key}` }, body: JSON.stringify(body) };
      const reply = await fetch(url + path, request).then(
        async (got) => ({ code: got.status, ...(await got.json()) }),
        () => undefined,
      );
      if (reply?.error?.code === "newer_format") counts.refusedByOldServers++;
      else if (reply && reply.code < 500) return reply;
    }
    throw new Error(`${method} ${path} got no answer.`);
  }
  async function until(id, isReached) {
    for (const giveUpAt = Date.now() + patienceMs; ; await sleep(100)) {
      const thread = await call("GET", `/v1/threads/${id}`);
      if (await isReached(thread)) return thread;
      if (Date.now() > giveUpAt) throw new Error(`stuck: ${id} is ${thread.status}`);
    }
  }
  /** Answers whatever the thread asks until it is completed, and checks its output. */
  async function finish(id, isRight, answerFor = ({ kind }) => answers[kind]) {
    const { output } = await until(id, async ({ status }) => {
      const { data = [] } =
        status === "waiting" ? await call("GET", `/v1/requests?status=pending&threadId=${id}`) : {};
      for (const request of data) await call("POST", `/v1/requests/${request.id}/answer`, answerFor(request));
      return status === "completed";
    });
    if (!isRight(output)) problems.push(`lost: ${id} ended with ${JSON.stringify(output)}`);
  }

  await launch("s", oldRoot);
  await launch("s", oldRoot);
  await launch("w", oldRoot, { FIXTURE: "make" });
  for (const [id, [agent, input, status]] of Object.entries(resting)) {
    await call("POST", "/v1/threads", { id, agent, input });
    await until(id, (thread) => thread.status === status);
  }
  await call("POST", "/v1/threads/cancelled/cancel");
  await call("POST", "/v1/threads/paused/pause");
  await launch("w", oldRoot);

  const expected = new Map([1, 2, 50, 400, 500, 600].map((cents) => [cents, 1]));
  let isLoading = true;
  const load = Array.from({ length: lanes }, async () => {
    while (isLoading) {
      const cents = 1_000 + counts.threads++;
      const [id, isApproved, began] = [`order-${cents}`, cents % 5 > 0, Date.now()];
      expected.set(cents, isApproved ? 1 : 0);
      await call("POST", "/v1/threads", { id, agent: "clerk", input: pay(cents) });
      const answerFor = ({ kind }) => {
        if (kind !== "doubt") return { decision: isApproved ? "approve" : "reject" };
        problems.push(`A payment of ${id} was cut off.`);
        return answers.doubt;
      };
      await finish(id, (output) => (output === `paid ${cents}`) === isApproved, answerFor);
      counts.slowestMs = Math.max(counts.slowestMs, Date.now() - began);
    }
  }).map((lane) => lane.catch((error) => problems.push(error.message)));

  for (const kind of order) {
    await sleep(betweenStepsMs);
    await launch(kind, process.cwd());
    await fleet[kind].shift().drain();
  }
  await sleep(betweenStepsMs);
  isLoading = false;
  for (const id of ["failed", "paused"]) await call("POST", `/v1/threads/${id}/resume`);
  await call("POST", "/v1/threads/cancelled/messages", { input: "Again" });
  const ends = Object.entries(resting).map(([id, [, , , wanted]]) =>
    finish(id, (output) => JSON.stringify(output) === JSON.stringify(wanted)).catch((error) =>
      problems.push(error.message),
    ),
  );
  await Promise.all([...load, ...ends]);

  const paid = readFileSync(env.LEDGER, "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line).cents);
  for (const cents of new Set([...expected.keys(), ...paid])) {
    const [times, wanted = 0] = [paid.filter((one) => one === cents).length, expected.get(cents)];
    if (times !== wanted)
      problems.push(
        `${times < wanted ? "lost" : wanted ? "repeated" : "unapproved"}: ${cents} was paid ${times} times`,
      );
  }
  const doctor = spawnSync(process.execPath, ["dist/cli.js", "doctor"], { env, encoding: "utf8" });
  if (doctor.status !== 0) problems.push(doctor.stdout + doctor.stderr);
  if (
    spawnSync(process.execPath, [join(oldRoot, "dist/cli.js"), "server"], { env, timeout: 20_000 }).status !==
    1
  )
    problems.push("An old server can still be started.");

  await Promise.all([...fleet.s, ...fleet.w].map((service) => service.close()));
  await redis.stop();
  if (problems.length === 0) rmSync(dir, { recursive: true });
  else problems.unshift(`The processes' log is ${join(dir, "log")}.`);
  return { ...counts, problems };
}
