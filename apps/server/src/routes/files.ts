import { fileRef, parse } from "@holdpoint/core";
import { readFile, readFileByLink, uploadFile } from "@holdpoint/operations";
import type { Hono } from "hono";
import { z } from "zod";
import type { Api } from "../api.ts";
import { fileResponse } from "../file-response.ts";
import type { ServerServices } from "../services.ts";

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
    ({ run, header, bytes, query }) =>
      run({
        name: query.name,
        mediaType: header("content-type"),
        size: Number(header("content-length") ?? 0),
        bytes: bytes(),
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

const linkQuery = z.object({
  tenant: z.string().max(200).optional(),
  expires: z.coerce.number(),
  signature: z.string().max(200),
});

/** Serves the files that a chat shows. The link's signature stands in for a key. */
export function fileLinkRoutes(app: Pick<Hono, "get">, services: ServerServices): void {
  app.get("/files/:id", async (c) => {
    const { signature, ...claim } = parse(linkQuery, c.req.query(), "The link");
    const file = await readFileByLink(services, { id: c.req.param("id"), ...claim }, signature);
    services.quotas.countRequest({ link: file.id });
    const response = await fileResponse(file);
    // The chat's page may be on another origin.
    response.headers.set("cross-origin-resource-policy", "cross-origin");
    return response;
  });
}
