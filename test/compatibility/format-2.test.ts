import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startNode } from "../scale/redis-nodes.ts";
import { findPostgres, noPostgres, sql, startPostgres } from "../support/postgres.ts";
import { deployment, holdpoint, readJsonLines, scratchDir } from "../support/processes.ts";
import { load } from "./redis-dump.ts";

const beside = (name) => join(import.meta.dirname, name);
const answers = {
  approval: { decision: "approve" },
  question: { text: "A-1" },
  doubt: { decision: "done", result: "found" },
};

async function archiveOfFixture() {
  const postgres = await startPostgres(scratchDir());
  onTestFinished(() => postgres.kill());
  await sql(postgres.url, readFileSync(beside("format-2.archived.sql"), "utf8"));
  return postgres.url;
}

test.for(["in Redis", "in an export", "in an archive"])(
  "what format 2 stored %s opens whole, and runs to its end",
  async (where, { skip }) => {
    const isArchived = where === "in an archive";
    if (isArchived && !findPostgres()) skip(noPostgres);
    const [{ approverKey, tenantKey }, ...commands] = readJsonLines(
      beside(`format-2${isArchived ? ".archived" : ""}.jsonl`),
    );
    const { redis, port } = await startNode(onTestFinished, ["appendonly yes"]);
    const ledger = join(scratchDir(), "ledger");
    const fleet = deployment({
      REDIS_URL: `redis://127.0.0.1:${port}`,
      HOLDPOINT_PREFIX: "holdpoint",
      HOLDPOINT_ARCHIVE_URL: isArchived ? await archiveOfFixture() : "",
      HOLDPOINT_CHANNELS_MODULE: beside("format-1.channels.ts"),
      LEDGER: ledger,
    });
    if (where === "in an export")
      expect(await holdpoint(["import", beside("format-2.export.jsonl")], { env: fleet.env }).exited).toBe(0);
    else await load(redis, commands);
    const server = await fleet.server();
    const acme = server.inTenant("acme");
    const byId = async (within, field) =>
      Object.fromEntries((await within.all("/v1/threads")).map((thread) => [thread.id, thread[field]]));

    expect(await byId(acme, "waitingFor")).toEqual({
      signal: ["signal"],
      "in-line": ["place"],
      undo: ["signal"],
      edited: ["person"],
    });
    expect(await acme.all("/v1/audit?outcome=edited")).toMatchObject([{ by: "cy", args: { cents: 450 } }]);
    expect(
      await (await acme.user("uma", { agents: ["clerk"] })).all("/v1/threads?search=user"),
    ).toMatchObject([{ output: "From a user" }]);
    const [file] = (await acme.client.thread("ended").get()).files;
    expect(Buffer.from(await acme.client.download(file)).toString()).toBe("A ticket \0");

    await fleet.worker(beside("format-2.config.ts"));
    await Promise.all(["failed", "paused"].map((id) => server.client.thread(id).resume()));
    await server.client.thread("cancelled").message("Again");
    await server.pending("running");
    for (const { id, kind } of await server.all("/v1/requests?status=pending"))
      expect((await server.answer(id, answers[kind], approverKey)).status).toBe(200);
    await acme.answer((await acme.pending("edited")).id, { decision: "approve", revision: 1 }, tenantKey);
    for (const id of ["signal", "in-line"]) await acme.client.thread(id).signal("paid", id);
    await acme.client.thread("undo").cancel();

    await expect
      .poll(() => byId(server, "output"))
      .toMatchObject({
        failed: "fail",
        cancelled: "Again",
        paused: "paid 400",
        approval: "Hurry",
        question: "A-1",
        doubt: "found",
        running: "found",
        parent: "paid 600",
        workflow: { receipt: "paid 50", approved: true },
        sleeping: "The time has passed.",
        queued: "in line",
        job: "from a job",
      });
    await expect
      .poll(() => byId(acme, "output"))
      .toMatchObject({
        ended: { paid: "\ud800" },
        signal: { paid: "signal" },
        "in-line": { booking: { cents: 30 }, paid: "in-line" },
        edited: { booking: { cents: 450, texts: ["A ticket \0"] }, paid: "early" },
      });
    await acme.until("undo", "cancelled");
    expect(
      readJsonLines(ledger)
        .map(({ cents }) => cents)
        .sort(),
    ).toEqual([400, 500, 600]);
    expect(
      readJsonLines(`${ledger}.trips`)
        .map((entry) => JSON.stringify(entry))
        .sort(),
    ).toEqual(['{"booked":"2A","tenant":"acme"}', '{"booked":"4A","tenant":"acme"}', '{"unbooked":"3A"}']);
    const recall = await server.client.start("clerk", { tool: "recall", args: { query: "Teapots" } });
    expect(await recall.result()).toContain("Teapots get vouchers");
    const doctor = holdpoint(["doctor"], { env: fleet.env });
    expect(await doctor.exited, doctor.stdout).toBe(0);
  },
);
