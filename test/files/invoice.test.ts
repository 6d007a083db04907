import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { openaiModel } from "holdpoint";
import { expect, test } from "vitest";
import { invoice } from "../../examples/invoice/agent.ts";
import { startOffice } from "../email/scene.ts";
import { adminKey } from "../support/api.ts";
import { startFleet } from "../support/fleet.ts";
import { dmarcPass, mime } from "../support/mail.ts";
import { nativeModels, provider } from "../support/native-models.ts";
import { holdpoint, scratchDir } from "../support/processes.ts";
import { lookUpCall, shop } from "../support/shop.ts";
import { fileNames, invoicePath, pdf, pdfBytes, png } from "./scene.ts";

const openai = (api) => (baseURL) => openaiModel({ model: "gpt", api, baseURL, apiKey: "k" });
const models = Object.entries({ responses: openai("responses"), chat: openai("chat"), ...nativeModels });
const payment = { vendor: "Example Paper Ltd", number: "2026-0417", iban: "DE00", cents: 124_950 };

test.each(models)(
  "the example pays an invoice on %s, with only its model changed",
  async (_name, modelAt) => {
    const server = await provider(({ messages: [{ files }, step, result] }) => {
      if (step) return { text: result.text };
      return files[0].data === pdfBytes.toString("base64")
        ? { calls: [{ tool: "pay_invoice", args: payment }] }
        : {};
    });
    const fleet = await startFleet({ agents: [{ ...invoice, model: modelAt(server.url) }] });
    const thread = await fleet.client.start("invoice", "Please pay this", { files: [pdf()] });
    const request = await fleet.pending(thread.id);
    expect(request).toMatchObject({ call: { args: payment }, files: [{ name: "invoice.pdf" }] });
    await fleet.answer(request.id, { decision: "approve" });
    expect([await thread.result(), server.rejections]).toEqual([
      expect.stringContaining("to file invoice.pdf"),
      [],
    ]);
  },
);

test.each(models)(
  "%s sees the picture in the result of one of two calls, and is clear about a zip",
  async (_name, modelAt) => {
    const second = { tool: "look_up", args: { orderId: "A-2" } };
    const server = await provider({ calls: [lookUpCall, second] }, ({ messages }) => ({
      text: messages.flatMap(({ files = [] }) => files.map(({ mediaType }) => mediaType)).join(),
    }));
    const lookUp = { execute: ({ orderId }) => (orderId === "A-1" ? png() : "none") };
    const fleet = await startFleet(shop({ model: modelAt(server.url), lookUp }).config);
    const thread = await fleet.client.start("support", "Look");
    expect([await thread.result(), server.rejections]).toEqual(["image/png", []]);
    await thread.message("And this", { files: [new File(["PK"], "all.zip", { type: "application/zip" })] });
    expect((await fleet.until(thread.id, "failed")).error.message).toMatch(/cannot take the file "all.zip"/);
  },
);

test("`holdpoint run` sends files, typed by their bytes, and names one that it cannot send", async () => {
  const fleet = await startFleet(shop({ script: fileNames }).config);
  const cwd = scratchDir();
  writeFileSync(join(cwd, "Foto 1.JPG"), await png().bytes());
  const run = (...files) =>
    holdpoint(["run", "support", "Read", ...files.flatMap((file) => ["--file", file])], {
      cwd,
      env: { HOLDPOINT_URL: fleet.url, HOLDPOINT_KEY: adminKey },
    });
  const missing = run(invoicePath, "gone.pdf");
  expect([await missing.exited, missing.stderr]).toEqual([1, expect.stringMatching(/^Cannot send gone.pdf/)]);
  expect(await run(invoicePath, "Foto 1.JPG").exited).toBe(0);
  expect(await fleet.all("/v1/threads")).toMatchObject([
    {
      output: "invoice.pdf,Foto 1.JPG",
      files: [{ mediaType: "application/pdf" }, { mediaType: "image/png" }],
    },
  ]);
});

test("a mail's PDF of 12 MB is a file of its thread, and the agent is told of what was left out", async () => {
  const { hand, arrival, fleet } = await startOffice(undefined, {
    script: (request) => `${fileNames(request)} ${request.messages[0].text}`,
  });
  const attached = (name, bytes) =>
    `--b\r\nContent-Type: application/octet-stream\r\nContent-Disposition: attachment; filename="${name}"\r\n` +
    `Content-Transfer-Encoding: base64\r\n\r\n${bytes.toString("base64").replace(/.{76}/g, "$&\r\n")}\r\n`;
  const scan = Buffer.concat([pdfBytes, Buffer.alloc(12e6)]);
  const body = `--b\r\n\r\nPlease pay.\r\n${attached("scan.pdf", scan)}${attached("run.exe", Buffer.from("MZ"))}--b--`;
  const headers = { "Content-Type": "multipart/mixed; boundary=b", "Authentication-Results": dmarcPass };
  expect(await hand(mime(body, undefined, headers))).toBe("taken");
  expect((await arrival("scan.pdf Help")).text).toContain("run.exe was left out");
  expect(await fleet.all("/v1/threads")).toMatchObject([
    { files: [{ mediaType: "application/pdf", size: scan.length }] },
  ]);
});
