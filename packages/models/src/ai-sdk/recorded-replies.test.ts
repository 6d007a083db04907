import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { text as readText } from "node:stream/consumers";
import { createAmazonBedrock } from "@ai-sdk/amazon-bedrock";
import { expect, onTestFinished, test } from "vitest";
import { nativeModels } from "../../../../test/support/native-models.ts";
import { hello, step, tool } from "../../test/harness.ts";
import { aiSdkModel } from "./ai-sdk-model.ts";

const file = new URL("../../../../../shared/data/native-replies.jsonl", import.meta.url);
const models = {
  ...nativeModels,
  "bedrock v3": (baseURL) =>
    createAmazonBedrock({ baseURL, apiKey: "k", region: "us-east-1" })("us.anthropic.claude-sonnet-4-6"),
};

/** Gives the same reply to every request. */
async function replaying(body) {
  const requests = [];
  const server = createServer(async (request, response) => {
    requests.push(await readText(request));
    response.setHeader("content-type", typeof body === "string" ? "text/event-stream" : "application/json");
    response.end(typeof body === "string" ? body : JSON.stringify(body));
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close());
  return { requests, url: `http://127.0.0.1:${server.address().port}` };
}

if (!existsSync(file)) {
  test.skip("recorded replies of Anthropic, Gemini and Bedrock: ../shared/data is absent", () => {});
} else {
  const cases = readFileSync(file, "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line))
    .flatMap((recording, index) =>
      Object.keys(models).flatMap((name) =>
        name.startsWith(recording.provider) ? { ...recording, index, name } : [],
      ),
    );

  test("every recording has a provider", () => {
    expect(new Set(cases.map(({ index }) => index)).size).toBe(69);
  });

  test.each(cases)("recording $index is read by $name, and its signatures go back", async (recording) => {
    const { name, stream, body, expect: expected } = recording;
    const { url, requests } = await replaying(body);
    const model = aiSdkModel(models[name](url), { stream });
    const tools = [...new Set(["other", ...expected.calls.map((call) => call.name)])].map((one) => tool(one));
    let streamed = "";
    const request = { instructions: "", tools, signal: new AbortController().signal };
    const reply = await model.respond({
      ...request,
      messages: [hello],
      onText: (delta) => (streamed += delta),
    });
    expect([reply.text, streamed]).toEqual([expected.text, expected.text]);
    expect(reply.calls.map(({ tool, args }) => ({ name: tool, args }))).toEqual(expected.calls);
    expect(reply.usage.inputTokens).toBeGreaterThan(0);

    await model.respond({ ...request, messages: [hello, ...step(reply)], onText: () => {} });
    for (const signature of expected.signatures) expect(requests[1]).toContain(JSON.stringify(signature));
  });
}
