import { once } from "node:events";
import { createServer } from "node:http";
import { setImmediate as nextTurn } from "node:timers/promises";
import { openaiModel } from "@holdpoint/models";
import { createClient } from "holdpoint";
import { expect, onTestFinished, test } from "vitest";

/** Sends a whole stream in one piece, on a connection that is kept alive. Returns its URL, and what Node threw meanwhile. */
async function streamOf(text: string) {
  const headers = { "content-type": "text/event-stream", "content-location": "/v1/threads/t/events" };
  const server = createServer((request, response) =>
    request.resume().on("end", () => response.writeHead(200, headers).end(text)),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  const uncaught = [];
  const note = (error) => uncaught.push(error);
  process.on("uncaughtException", note);
  onTestFinished(() => {
    process.off("uncaughtException", note);
    server.close();
  });
  return { url: `http://127.0.0.1:${server.address().port}`, uncaught };
}

test("an error in the last piece of a model's stream fails the call, and not the process", async () => {
  const { url, uncaught } = await streamOf('event: error\ndata: {"message":"Overloaded"}\n\n');
  const { signal } = new AbortController();
  const request = {
    instructions: "",
    messages: [{ role: "user", text: "Hi" }],
    tools: [],
    signal,
    onText() {},
  };
  await expect(openaiModel({ model: "m", baseURL: url }).respond(request)).rejects.toThrow(/Overloaded/);
  await nextTurn();
  expect(uncaught).toEqual([]);
});

test("so does an abort at the last piece of a thread's stream", async () => {
  const { url, uncaught } = await streamOf("id: 1\ndata: {}\n\n");
  const stop = new AbortController();
  const items = createClient({ url, key: "k" }).stream("support", "Hi", { signal: stop.signal });
  await items.next();
  stop.abort();
  await expect(items.next()).rejects.toMatchObject({ name: "AbortError" });
  await nextTurn();
  expect(uncaught).toEqual([]);
});
