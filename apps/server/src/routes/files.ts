import { fileRef } from "@holdpoint/core";
import { readFile, uploadFile } from "@holdpoint/operations";
import { z } from "zod";
import type { Api } from "../api.ts";
import { fileResponse } from "../file-response.ts";

export function fileRoutes(api: Api): void {
  api.route(
    {
      method: "post",
      path: "/v1/files",
      summary: "Upload a file, for a task or a message",
      operation: uploadFile,
      query: z.object({ name: z.string().max(1_000).optional() }),
      bytes: "body",
      reply: fileRef,
      status: 201,
    },
    ({ c, run, query }) =>
      run({
        name: query.name,
        mediaType: c.req.header("content-type"),
        size: Number(c.req.header("content-length") ?? 0),
        bytes: c.req.raw.body ?? [],
      }),
  );

  api.route(
    {
      method: "get",
      path: "/v1/files/{id}",
      summary: "Read a file",
      operation: readFile,
      query: z.object({
        requestId: z.string().max(100).optional().describe("For an approver, the request that shows it"),
      }),
      bytes: "reply",
      reply: z.string(),
    },
    async ({ run, id, query }) => fileResponse(await run({ id, ...query })),
  );
}
