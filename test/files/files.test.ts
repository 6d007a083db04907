import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { request as httpRequest } from "node:http";
import { join } from "node:path";
import { limits } from "@holdpoint/core";
import { clock } from "@holdpoint/store";
import { createClient, defineWorkflow } from "holdpoint";
import { expect, test, vi } from "vitest";
import { exportFile } from "../../apps/cli/src/data/export-file.ts";
import { importFile } from "../../apps/cli/src/data/import-file.ts";
import { adminKey } from "../support/api.ts";
import { startFleet } from "../support/fleet.ts";
import { scratchDir } from "../support/processes.ts";
import { lookUpCall, refundCall, report, shop } from "../support/shop.ts";
import { fileNames, pdf, pdfBytes, png, statusOfFile } from "./scene.ts";

const echoing = () => shop({ script: fileNames }).config;
const namesOf = (files) => files?.map(({ name }) => name);
const keysOfFiles = async ({ store, prefix }) => store.redis.keys(`${prefix}:{file_*`);

test("files of a task, a message and a result reach the model, and the log holds only references", async () => {
  const { config } = shop({
    script: [lookUpCall, fileNames, fileNames],
    lookUp: {
      execute: () => ({
        photos: [png("found.png")],
        sheet: new File(["a,b"], "data.csv", { type: "text/csv" }),
      }),
    },
  });
  const fleet = await startFleet(config);
  const thread = await fleet.client.start("support", "Look", { files: [pdf("Rechnung März.pdf")] });
  expect(await thread.result()).toBe("Rechnung März.pdf,found.png");
  await thread.message("More", { files: [png()] });
  expect(await thread.result()).toBe("Rechnung März.pdf,found.png,dot.png");

  const { files } = await thread.get();
  expect(namesOf(files)).toEqual(["Rechnung März.pdf", "found.png", "data.csv", "dot.png"]);
  expect(Buffer.from(await fleet.client.download(files[0]))).toEqual(pdfBytes);
  expect(JSON.stringify(await fleet.events(thread.id))).not.toMatch(/JVBER|%PDF|iVBOR/);
});

test.each(["xml", () => "Rendered"])(
  "with the renderer %s, the model still gets the files",
  async (render) => {
    const script = (request) => (fileNames(request).includes("dot") ? fileNames(request) : lookUpCall);
    const fleet = await startFleet(
      shop({ script, lookUp: { execute: () => png() }, context: { render } }).config,
    );
    const thread = await fleet.client.start("support", "Look", { files: [pdf()] });
    expect(await thread.result()).toBe("invoice.pdf,dot.png");
    expect(fileNames(await thread.sent(2))).toBe("invoice.pdf,dot.png");
  },
);

test("a tool gets the files that its approver was shown, and none that came while it waited", async () => {
  const execute = async (_args, { files }) =>
    Promise.all(files.map(async (file) => [file.name, (await file.bytes()).length]));
  const fleet = await startFleet(shop({ refund: { execute }, script: [refundCall, report, report] }).config);
  const thread = await fleet.client.start("support", "Pay", { files: [pdf()] });
  const request = await fleet.pending(thread.id);
  await thread.message("Use this one", { files: [pdf("forged.pdf")] });
  expect(namesOf((await fleet.pending(thread.id)).files)).toEqual(["invoice.pdf"]);
  await fleet.answer(request.id, { decision: "approve" });
  expect(await thread.result()).toContain(JSON.stringify([["invoice.pdf", pdfBytes.length]]));
});

test("a workflow gives a child the files that it names, and no other thread's", async () => {
  const { agent } = shop({ script: fileNames });
  const flow = defineWorkflow({
    name: "flow",
    tools: [agent],
    run: (foreign, step, { files }) => step.agent("read", agent, `Read ${files[1].id} and ${foreign}`),
  });
  const fleet = await startFleet({ agents: [flow] });
  const foreign = await fleet.client.upload(pdf("foreign.pdf"));
  const thread = await fleet.client.start("flow", foreign.id, { files: [pdf("a.pdf"), pdf("b.pdf")] });
  expect(await thread.result()).toBe("b.pdf");
  await fleet.api("DELETE", `/v1/threads/${thread.id}`);
  expect(await keysOfFiles(fleet)).toEqual([expect.stringContaining(foreign.id)]);
});

test("a file is read by those who may read its thread or answer its request, and by nobody else", async () => {
  const humans = ["ana", "bo"].map((id) => ({ id, name: id }));
  const fleet = await startFleet({ ...shop({ refund: { approval: { from: ["ana"] } } }).config, humans });
  const [mine, other] = [await fleet.key("producer"), await fleet.key("producer")];
  const keys = [mine, other, await fleet.key("approver", "ana"), await fleet.key("approver", "bo"), ""];
  const client = createClient({ url: fleet.url, key: mine });
  const [file, late] = [await client.upload(pdf()), await client.upload(png())];
  const statuses = (which) => Promise.all(keys.map((key) => statusOfFile(fleet, which, key)));
  expect(await statuses(file)).toEqual([200, 404, 404, 404, 401]);

  const thread = await client.start("support", "Pay", { files: [file] });
  const request = await fleet.pending(thread.id);
  await thread.message("Also", { files: [late] });
  expect(await statuses(file)).toEqual([200, 200, 200, 404, 401]);
  expect(await statuses(late)).toEqual([200, 200, 404, 404, 401]);
  expect(await statusOfFile(fleet, { id: `${file.id}?requestId=${request.id}` }, keys[3])).toBe(404);

  const { url } = (await fleet.api("POST", `/v1/requests/${request.id}/link`, { humanId: "ana" })).body;
  const byLink = async (link, { id }) =>
    (await fetch(`${fleet.url}${new URL(link).pathname}/files/${id}`)).status;
  expect([await byLink(url, file), await byLink(url, late)]).toEqual([200, 404]);
  expect(await byLink(`${url}x`, file)).toBeGreaterThanOrEqual(400);
});

test("a file is stored once for a thread and its fork, and goes with the last of them", async () => {
  const fleet = await startFleet(echoing());
  const thread = await fleet.client.start("support", "Read", { files: [pdf()] });
  await thread.result();
  const fork = (await fleet.api("POST", `/v1/threads/${thread.id}/fork`, {})).body;
  await fleet.until(fork.id, "completed");
  expect(await keysOfFiles(fleet)).toHaveLength(2);
  await fleet.api("DELETE", `/v1/threads/${thread.id}`);
  expect(await statusOfFile(fleet, fork.files[0])).toBe(200);
  await fleet.api("DELETE", `/v1/threads/${fork.id}`);
  expect([await statusOfFile(fleet, fork.files[0]), await keysOfFiles(fleet)]).toEqual([404, []]);
});

test("an unused upload expires, a used one does not, and a hold that a crash left is released", async () => {
  const fleet = await startFleet(echoing(), { archive: null });
  const [unused, used, orphan] = await Promise.all(
    [pdf(), pdf(), pdf()].map((file) => fleet.client.upload(file)),
  );
  await (await fleet.client.start("support", "Read", { files: [used] })).result();
  await fleet.store.files.hold("never-started", [orphan.id]);
  const ttlOf = ({ id }) => fleet.store.redis.ttl(`${fleet.prefix}:{${id}}:content`);
  expect([await ttlOf(unused), await ttlOf(used)]).toEqual([expect.closeTo(86_400, -3), -1]);

  await fleet.store.files.releaseUnneeded();
  expect(await ttlOf(orphan)).toBe(-1);
  await fleet.workers[0].stop();
  vi.spyOn(clock, "now").mockReturnValue(Date.now() + 2 * 3_600_000);
  await fleet.store.files.releaseUnneeded();
  expect([await ttlOf(orphan), await ttlOf(used)]).toEqual([-2, -1]);
  await expect(fleet.client.start("support", "Read", { files: [orphan] })).rejects.toThrow(
    /expires after a day/,
  );
});

test("a repeated start with the same files is the same thread, and with others a conflict", async () => {
  const fleet = await startFleet(echoing());
  const start = (file) => fleet.client.start("support", "Read", { files: [file], idempotencyKey: "k" });
  expect((await start(pdf())).id).toBe((await start(pdf())).id);
  await expect(start(png())).rejects.toMatchObject({ code: "conflict" });
});

test("the largest file goes through an export and an import, once for two threads", async () => {
  const bytes = randomBytes(limits.fileBytes);
  const old = await startFleet(echoing());
  const file = await old.client.upload(new File([bytes], "big.pdf", { type: "application/pdf" }));
  for (const id of ["one", "two"])
    await (await old.client.start("support", "Read", { id, files: [file] })).result();
  const path = join(scratchDir(), "export.jsonl");
  await exportFile(old.store, path);
  expect(readFileSync(path, "latin1").match(/^\{"type":"file"/gm)).toHaveLength(1);

  const fresh = await startFleet(echoing(), { store: { partitions: 3 } });
  await importFile(fresh.store, path);
  await fresh.api("DELETE", "/v1/threads/one");
  expect(bytes.equals(await fresh.client.download(file))).toBe(true);
  await fresh.api("DELETE", "/v1/threads/two");
  expect(await keysOfFiles(fresh)).toEqual([]);
});

test("what is beyond a limit is refused, a declared size before any byte is sent, and nothing is kept", async () => {
  const fleet = await startFleet(echoing(), { workers: 1 });
  const post = (headers, write) =>
    new Promise((resolve, reject) => {
      const options = { method: "POST", headers: { authorization: `Bearer ${adminKey}`, ...headers } };
      const request = httpRequest(`${fleet.url}/v1/files`, options, ({ statusCode }) => {
        resolve(statusCode);
        request.destroy();
      });
      write(request.on("error", reject));
    });
  const tooLarge = Buffer.alloc(limits.fileBytes + 1);
  expect(await post({ "content-length": tooLarge.length }, (request) => request.flushHeaders())).toBe(413);
  expect(await post({ "transfer-encoding": "chunked" }, (request) => request.end(tooLarge))).toBe(413);
  expect(await post({}, (request) => request.end())).toBe(400);
  await expect(fleet.client.upload(new Blob([tooLarge]))).rejects.toMatchObject({ code: "too_large" });
  expect(await keysOfFiles(fleet)).toEqual([]);

  const many = (count) => ({ files: Array.from({ length: count }, () => png()) });
  await expect(fleet.client.start("support", "Read", many(21))).rejects.toThrow(/20/);
  const thread = await fleet.client.start("support", "Read", many(20));
  for (let sent = 20; sent < limits.filesPerThread; sent += 20) await thread.message("More", many(20));
  await expect(thread.message("More", many(1))).rejects.toThrow(/at most 100 files/);
});

test.each(["text/html", "image/svg+xml", "application/xhtml+xml", "text/xml", "image/png, text/html", ""])(
  "a file of the type %j is only ever a download",
  async (type) => {
    const fleet = await startFleet(echoing(), { workers: 0 });
    const { id, name } = await fleet.client.upload(
      new File(["<script>1</script>"], '../a"\r\nb\u202e.html', { type }),
    );
    const { headers } = await fleet.api("GET", `/v1/files/${id}`);
    expect([name, Object.fromEntries(headers)]).toMatchObject([
      'a"b.html',
      {
        "content-type": "application/octet-stream",
        "content-disposition": "attachment; filename*=UTF-8''a%22b.html",
        "x-content-type-options": "nosniff",
        "content-security-policy": expect.stringContaining("sandbox;"),
      },
    ]);
  },
);
