import { createClient, HoldpointError } from "holdpoint";
import { createClient as createBrowserClient } from "holdpoint/client";
import { describe, expect, test } from "vitest";
import { fileNames, pdf, pdfBytes } from "../files/scene.ts";
import { adminKey, reach } from "../support/api.ts";
import { refundCall, report, shop } from "../support/shop.ts";
import { embedder, serve } from "./scene.ts";

const transports = {
  "in the process": (holdpoint) => holdpoint.client,
  "over Node's HTTP": (_, url) => createClient({ url, key: adminKey }),
  "over fetch": (_, url) => createBrowserClient({ url, key: adminKey }),
};

describe.each(Object.entries(transports))("a client %s", (_, connect) => {
  async function scene(options) {
    const { config, ran } = shop(options);
    const holdpoint = await embedder().embed(config, { basePath: "/agents" });
    const url = `${await serve(holdpoint.listener)}/agents`;
    return { client: connect(holdpoint, url), server: reach(url), ran };
  }

  test("starts a thread, answers its request with an edit, and is audited", async () => {
    const { client, server, ran } = await scene();
    const thread = await client.start("support", "Refund", { id: "a:b@c", metadata: { n: 1 } });
    expect(await thread.wait()).toEqual((await server.api("GET", "/v1/threads/a:b@c")).body);
    const [request] = await thread.requests();
    const args = { ...refundCall.args, cents: 5 };
    await client.answer(request, { decision: "approve", args });
    expect([await thread.result(), ran.length]).toEqual([expect.stringMatching(/refunded 5$/), 1]);
    expect(await server.all("/v1/audit?outcome=approved")).toMatchObject([
      { by: "key:admin", via: "api", args },
    ]);
    expect((await client.threads({ metadata: { n: 1 }, limit: 1 })).data).toMatchObject([{ id: "a:b@c" }]);
  });

  test("streams every event once, and can stop or pick up in the middle", async () => {
    const { client, server } = await scene();
    const items = [];
    for await (const item of client.stream("support", "Refund", { id: "t" })) {
      items.push(item);
      if (item.type === "request_opened") break;
    }
    const stop = new AbortController();
    const waiting = client.thread("t").stream({ after: items.length, signal: stop.signal }).next();
    stop.abort(new Error("Enough"));
    await expect(waiting).rejects.toThrow("Enough");
    await client.answer(items.at(-1).requestId, { decision: "reject" });
    for await (const item of client.thread("t").stream({ after: items.length })) items.push(item);
    expect(items).toEqual(await server.events("t"));
  });

  test("pauses, resumes, writes to, forks, rates, cancels and deletes", async () => {
    const { client } = await scene({ script: [refundCall, report] });
    const thread = await client.start("support", "Refund");
    await thread.wait();
    expect([(await thread.pause()).status, (await thread.resume()).status]).toEqual([
      "paused",
      expect.not.stringMatching("paused"),
    ]);
    await thread.signal("paid", { ok: true });
    await thread.message("Hurry");
    expect((await thread.sent(1)).instructions).toContain("Help.");
    expect((await (await thread.fork({ at: 1 })).wait()).status).toBe("waiting");
    await expect(thread.result({ timeout: "20ms" })).rejects.toMatchObject({ code: "timeout" });
    await thread.feedback("bad");
    await thread.cancel();
    await thread.delete();
    await expect(thread.get()).rejects.toMatchObject({ code: "not_found" });
  });

  test("uploads and downloads", async () => {
    const { client } = await scene({ script: fileNames });
    const thread = await client.start("support", "Read", { files: [pdf("Grüße.pdf")] });
    expect(await thread.result()).toBe("Grüße.pdf");
    expect(Buffer.from(await client.download((await thread.get()).files[0]))).toEqual(pdfBytes);
  });

  test("is refused alike, with a code and a message", async () => {
    const { client } = await scene({ script: report });
    await client.start("support", "One", { idempotencyKey: "k" });
    const deep = JSON.parse(`${"[".repeat(200)}${"]".repeat(200)}`);
    for (const [code, words, attempt] of [
      ["not_found", "known: support", () => client.start("nobody", "Hi")],
      ["conflict", "different task", () => client.start("support", "Two", { idempotencyKey: "k" })],
      ["invalid", "priority", () => client.start("support", "Hi", { priority: "now" })],
      ["invalid", "deep", () => client.start("support", deep)],
      ["too_large", "bytes", () => client.start("support", "x".repeat(2_000_000))],
      ["invalid", "limit", () => client.threads({ limit: 0 })],
      ["not_found", "thread", () => client.thread("a/../b").get()],
      ["not_found", "file", () => client.download("file_none")],
      ["unauthorized", "not known", () => client.withToken("wrong").threads()],
    ]) {
      const error = await attempt().catch((thrown) => thrown);
      expect.soft(error).toBeInstanceOf(HoldpointError);
      expect.soft([error.code, error.message]).toEqual([code, expect.stringContaining(words)]);
    }
  });

  test("keeps to its tenant, and to its token", async () => {
    const { client } = await scene();
    const acme = client.forTenant("acme");
    const uma = acme.withToken(await acme.createToken({ humanId: "uma", agents: ["support"] }));
    const { id } = await (await uma.start("support", "Refund")).wait();
    await expect(client.thread(id).get()).rejects.toMatchObject({ code: "not_found" });
    await expect(uma.thread(id).pause()).rejects.toMatchObject({ code: "forbidden" });
    const [request] = await acme.thread(id).requests();
    await expect(uma.answer(request, { decision: "approve" })).rejects.toThrow();
    expect(() => client.forTenant(undefined)).toThrow(/tenant/);
    await client.eraseTenant("acme");
    expect((await acme.threads()).data).toEqual([]);
  });
});
