import { auditEntry, auditOutcome, limits, textOf } from "@holdpoint/core";
import { listAudit } from "@holdpoint/operations";
import { z } from "zod";
import { type Api, pageOf, pageQuery } from "../api.ts";

const time = z
  .union([z.iso.datetime({ offset: true }), z.iso.date()], "Write it like 2026-03-01 or 2026-03-01T12:00:00Z")
  .transform((text) => Math.max(0, Date.parse(text)));

const auditQuery = pageQuery.extend({
  outcome: auditOutcome.optional(),
  tool: z.string().max(200).optional(),
  /** Matches an entry's `by`, which is usually a human's id. */
  humanId: z.string().max(400).optional(),
  since: time.optional(),
  until: time.optional(),
  order: z.enum(["newest", "oldest"]).default("newest"),
  format: z.enum(["json", "jsonl", "csv"]).default("json"),
});

const auditView = auditEntry.extend({ at: z.string() });
type AuditView = z.infer<typeof auditView>;
const columns = [
  "at",
  "outcome",
  "tool",
  "args",
  "by",
  "via",
  "detail",
  "agent",
  "threadId",
  "callId",
  "requestId",
] as const;

export function auditRoutes(api: Api): void {
  api.route(
    {
      method: "get",
      path: "/v1/audit",
      summary: "List verdicts, or export all that match as JSON Lines or CSV",
      operation: listAudit,
      query: auditQuery,
      reply: pageOf(auditView),
    },
    async ({ run, query: { format, humanId, ...rest } }) => {
      const query = { ...rest, by: humanId, limit: format === "json" ? rest.limit : limits.pageSize };
      let page = await run(query);
      if (format === "json") return page;

      async function* chunks(): AsyncGenerator<string> {
        // Without the byte order mark, Excel misreads everything outside ASCII.
        if (format === "csv") yield `\ufeff${columns.join(",")}\r\n`;
        for (;;) {
          yield page.data.map(format === "csv" ? csvLine : (entry) => `${JSON.stringify(entry)}\n`).join("");
          if (page.next === null) return;
          page = await run({ ...query, cursor: page.next });
        }
      }
      return download(format, chunks());
    },
  );
}

/** If reading fails half-way, the connection is broken off, so that a partial export never looks complete. */
function download(format: "csv" | "jsonl", chunks: AsyncGenerator<string>): Response {
  const body = new ReadableStream<Uint8Array>({
    async pull(controller): Promise<void> {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      else controller.enqueue(Buffer.from(value));
    },
  });
  return new Response(body, {
    headers: {
      "content-type": `${format === "csv" ? "text/csv" : "application/x-ndjson"}; charset=utf-8`,
      "content-disposition": `attachment; filename="audit.${format}"`,
      "transfer-encoding": "chunked",
    },
  });
}

function csvLine(entry: AuditView): string {
  const cells = columns.map((column) => {
    // A spreadsheet would run a cell that begins like a formula, so such a cell gets a leading apostrophe.
    const text = textOf(entry[column] ?? "").replace(/^(?=\s*[=+\-@＝＋－＠]|[\t\r\n])/, "'");
    return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  });
  return `${cells.join(",")}\r\n`;
}
