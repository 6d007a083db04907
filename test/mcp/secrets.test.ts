import { mcpTools } from "holdpoint";
import { expect, onTestFinished, test } from "vitest";
import { startFleet } from "../support/fleet.ts";
import { report, shop } from "../support/shop.ts";
import { handMadeServer } from "./servers.ts";

/** A server that fails at one method, and quotes the key and the URL that it was given. */
async function tattler(failing, fail) {
  const origin = await handMadeServer(
    ({ method }, { url, headers }) =>
      method === failing && fail(`Refused ${headers.authorization} at ${url}`),
  );
  return {
    url: `${origin}/s/hunter2-in-the-path/mcp?k=hunter2-in-the-query`,
    headers: { authorization: "Bearer hunter2" },
  };
}
const hidden = "Refused Bearer [redacted] at /s/[redacted]/mcp?k=[redacted]";
const refusal = (message) => ({ status: 404, error: { code: -32_600, message } });

test("a refusal at start quotes no secret", async () => {
  await expect(mcpTools(await tattler("initialize", refusal))).rejects.toThrow(hidden);
});

test.each([
  ["an HTTP error", refusal],
  ["a protocol error", (message) => ({ error: { code: -32_603, message } })],
  ["a failed tool", (text) => ({ result: { isError: true, content: [{ type: "text", text }] } })],
])("%s leaves no secret in events or the log", async (_, fail) => {
  const tools = await mcpTools(await tattler("tools/call", fail), { approval: false });
  onTestFinished(() => tools.close());
  const fleet = await startFleet(shop({ tools, script: [{ tool: "look", args: {} }, report] }).config);
  const thread = await fleet.client.start("support", "Go");
  expect(await thread.result()).toContain(hidden);
  expect(JSON.stringify([await fleet.events(thread.id), fleet.logs])).not.toContain("hunter2");
});
