import { createServer } from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { choosePort } from "../../packages/setup/src/redis/port.ts";
import { startFleet } from "../support/fleet.ts";
import { deployment, repo, scratchDir } from "../support/processes.ts";
import { refundCall, shop } from "../support/shop.ts";

const examples = join(repo, "examples/holdpoint.config.ts");
const [traceId, producerSpan] = ["4bf92f3577b34da6a3ce929d0e0e4736", "00f067aa0ba902b7"];

async function collector() {
  const posts = [];
  const server = createServer(async (request, response) => {
    posts.push({ path: request.url, type: request.headers["content-type"], body: await buffer(request) });
    response.end();
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close());
  return { posts, url: `http://127.0.0.1:${server.address().port}` };
}

test("one trace runs from the producer's request across two workers and a wait for a person", async () => {
  const { posts, url } = await collector();
  const fleet = deployment({
    OTEL_EXPORTER_OTLP_ENDPOINT: url,
    OTEL_EXPORTER_OTLP_PROTOCOL: "http/json",
    EXAMPLE_DATA_DIR: scratchDir(),
  });
  const [server, first] = await Promise.all([fleet.server(), fleet.worker(examples)]);
  const headers = { traceparent: `00-${traceId}-${producerSpan}-01` };
  const { body } = await server.api(
    "POST",
    "/v1/threads",
    { agent: "support", input: "Refund order A-1001" },
    { headers },
  );
  const request = await server.pending(body.id);
  await first.kill("SIGTERM");
  await server.answer(request.id, { decision: "approve" });
  const second = await fleet.worker(examples);
  await server.until(body.id, "completed");
  await Promise.all([second.kill("SIGTERM"), server.kill("SIGTERM")]);

  const spans = posts.flatMap((post) =>
    JSON.parse(post.body).resourceSpans.flatMap(({ scopeSpans }) => scopeSpans[0].spans),
  );
  const root = spans.find(({ name }) => name === "invoke_agent support");
  const inner = spans.filter((span) => span !== root).sort((a, b) => a.endTimeUnixNano - b.endTimeUnixNano);
  expect(root).toMatchObject({ traceId, parentSpanId: producerSpan });
  expect(inner.map(({ name }) => name.replace(/^chat .*/, "chat")).sort()).toEqual([
    ...Array(3).fill("chat"),
    "execute_tool look_up_order",
    "execute_tool refund",
    "wait_for_human approval",
  ]);
  expect(inner).toMatchObject(inner.map(() => ({ traceId, parentSpanId: root.spanId })));
  expect(inner[0].attributes).toContainEqual({
    key: "gen_ai.conversation.id",
    value: { stringValue: body.id },
  });
  expect(JSON.stringify(spans)).not.toContain("A-1001");
});

test("a worker sends protobuf by default, and serves its health and metrics on its port", async () => {
  const { posts, url } = await collector();
  const port = await choosePort();
  const fleet = deployment();
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: url, HOLDPOINT_HEALTH_PORT: port, HOLDPOINT_LOG_LEVEL: "debug" };
  const [server, worker] = await Promise.all([fleet.server(), fleet.worker(examples, env)]);
  const thread = await server.client.start("calculator", "add 3 and 4", {
    traceparent: `00-${traceId}-${producerSpan}-01`,
  });
  await thread.result();

  expect((await fetch(`http://127.0.0.1:${port}/readyz`)).status).toBe(200);
  const metrics = async () => (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
  await expect
    .poll(metrics)
    .toContain('holdpoint_thread_outcomes_total{agent="calculator",outcome="completed"} 1');
  await worker.kill("SIGTERM");
  expect(posts).toMatchObject([{ path: "/v1/traces", type: "application/x-protobuf" }]);
  expect(posts[0].body.includes(Buffer.from(traceId, "hex"))).toBe(true);
  expect(worker.stdout).toMatch(new RegExp(`"threadId":"${thread.id}".*"msg":"thread_completed"`));
});

test("a server reports the backlog, and the fleet's recent activity", async () => {
  const usage = { inputTokens: 7, outputTokens: 3 };
  const fleet = await startFleet(shop({ script: [{ calls: [refundCall], usage }, "Done"] }).config);
  const thread = await fleet.client.start("support", "Refund");
  await fleet.answer((await fleet.pending(thread.id)).id, { decision: "approve" });
  await thread.result();
  const total = async (counter) =>
    (await fleet.api("GET", "/v1/fleet?minutes=5")).body.series.reduce(
      (sum, point) => sum + point[counter],
      0,
    );
  await expect
    .poll(() => Promise.all(["started", "completed", "answered", "inputTokens"].map(total)))
    .toEqual([1, 1, 1, 7]);

  await fleet.workers[0].stop();
  await Promise.all([1, 2, 3].map((n) => fleet.client.start("support", `Task ${n}`)));
  const { body } = await fleet.api("GET", "/metrics");
  expect(body).toContain('holdpoint_backlog{agent="support"} 3');
  expect(body.match(/^(?!#|holdpoint_|$).*/gm)).toBeNull();
  expect((await fleet.api("GET", "/v1/fleet")).body.agents).toMatchObject([
    { name: "support", queued: 3, workers: 0 },
  ]);
});
