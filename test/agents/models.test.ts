import { openaiModel } from "@holdpoint/models";
import { describe, expect, onTestFinished, test } from "vitest";
import { startFleet } from "../support/fleet.ts";
import { startOpenAiServer } from "../support/openai-server.ts";
import { refundCall, shop } from "../support/shop.ts";

const styles = ["responses", "chat"].flatMap((api) => [true, false].map((stream) => ({ api, stream })));

describe.each(styles)("a thread on $api, stream $stream", (style) => {
  async function started(decide) {
    const provider = await startOpenAiServer(decide);
    onTestFinished(() => provider.close());
    const model = openaiModel({ model: "gpt-test", baseURL: provider.url, apiKey: "sk-test", ...style });
    const { config, ran } = shop({ model });
    const fleet = await startFleet(config);
    return { provider, fleet, ran, thread: await fleet.client.start("support", "Refund A-1") };
  }

  test.each([
    { decision: "approve" },
    { decision: "reject" },
    { decision: "approve", args: { orderId: "A-1", cents: 1 } },
  ])("replays its reasoning after %j and a restart", async (answer) => {
    const { provider, fleet, thread } = await started(({ messages }) =>
      messages.length === 1 ? { reasoning: "opaque-thought", calls: [refundCall] } : { text: "Done" },
    );
    const request = await fleet.pending(thread.id);
    await fleet.workers[0].stop();
    await fleet.answer(request.id, answer);
    await fleet.addWorker();

    expect(await thread.result()).toBe("Done");
    expect(JSON.stringify(provider.requests[1])).toMatch(
      /encrypted_content":"[^"]|reasoning_content":"opaque-thought/,
    );
    expect(provider.rejections).toEqual([]);
    expect((await thread.get()).usage.inputTokens).toBeGreaterThan(0);
  });

  test("retries a 500 and a 429, no sooner than Retry-After", async () => {
    const replies = [
      { status: 500, error: "Oops" },
      { status: 429, error: "Slow down", headers: { "retry-after-ms": "1200" } },
    ];
    const { fleet, thread } = await started(() => replies.shift() ?? { text: "Done" });
    expect(await thread.result()).toBe("Done");
    const [, , limited, ...later] = await fleet.events(thread.id);
    expect(later.find(({ type }) => type === "step_decided").at - limited.at).toBeGreaterThanOrEqual(1200);
  });

  test("fails at once on a bad key, with the provider's words, and resumes once it is mended", async () => {
    const replies = [{ status: 401, error: "Incorrect API key provided" }];
    const { provider, fleet, thread } = await started(() => replies.shift() ?? { text: "Done" });
    expect((await fleet.until(thread.id, "failed")).error.message).toMatch(/Incorrect API key/);
    expect(provider.requests).toHaveLength(1);
    await thread.resume();
    expect(await thread.result()).toBe("Done");
  });

  test("runs no tool from a reply that was cut short", async () => {
    const call = { tool: "look_up", args: { orderId: "A-1" } };
    const { fleet, thread, ran } = await started(() => ({ calls: [call], finish: "truncated" }));
    expect([(await fleet.until(thread.id, "failed")).error.code, ran]).toEqual(["truncated", []]);
  });
});
