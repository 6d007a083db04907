import { mcpTools } from "holdpoint";
import { expect, onTestFinished, test, vi } from "vitest";
import { handMadeServer } from "./servers.ts";

const done = { result: { content: [{ type: "text", text: "done" }] } };

/** Gives each call's result, or the name of its error: only an `OutcomeUnknownError` leads to a doubt. */
async function callerOf(answer) {
  const tools = await mcpTools({ url: await handMadeServer(answer) });
  onTestFinished(() => tools.close());
  const { signal } = new AbortController();
  return (args = {}) => tools[0].execute(args, { signal }).catch((error) => error.name);
}

function gate() {
  let open: () => void;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { open, opened };
}

test("a 403 that asks for a wider scope is a failure, not a doubt", async () => {
  const headers = { "www-authenticate": 'Bearer error="insufficient_scope", scope="write"' };
  const call = await callerOf(({ method }) => method === "tools/call" && { status: 403, headers });
  expect(await call()).toBe("Error");
});

test("a host that cannot be looked up is a failure, not a doubt", async () => {
  const call = await callerOf(() => undefined);
  const failure = new TypeError("fetch failed", { cause: { code: "EAI_AGAIN" } });
  const fetching = vi.spyOn(globalThis, "fetch").mockRejectedValue(failure);
  onTestFinished(() => fetching.mockRestore());
  expect(await call()).toBe("Error");
});

test("calls that are turned away do not cut off one that is running", async () => {
  const [started, finish] = [gate(), gate()];
  let isBusy = false;
  const call = await callerOf(({ params }) => {
    if (!params?.arguments?.slow) return isBusy && { status: 429 };
    isBusy = true;
    started.open();
    return finish.opened.then(() => done);
  });
  const running = call({ slow: true });
  await started.opened;
  for (let tries = 0; tries < 5; tries++) expect(await call()).toBe("Error");
  finish.open();
  expect(await running).toBe("done");
});

test("all calls of a step are sent again when the server has forgotten the session", async () => {
  const reopened = gate();
  let sessions = 0;
  const call = await callerOf(async ({ method, params }, { headers }) => {
    if (method === "initialize") {
      if (++sessions === 2) reopened.open();
      return { headers: { "mcp-session-id": `s${sessions}` } };
    }
    if (method !== "tools/call") return undefined;
    if (headers["mcp-session-id"] === "s2") return done;
    if (params.arguments.slow) await reopened.opened;
    return { status: 404 };
  });
  expect(await Promise.all([call({ slow: true }), call()])).toEqual(["done", "done"]);
  expect(sessions).toBe(2);
});
