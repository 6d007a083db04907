import type { FileRef } from "@holdpoint/core";
import { fileTooLarge, limits } from "@holdpoint/core/without-zod";
import { callRoute, type Transport } from "./transport.ts";

/** A file to upload, or one that has been uploaded, or its id. */
export type GivenFile = Blob | { id: string } | string;

export async function upload(transport: Transport, file: Blob): Promise<FileRef> {
  if (file.size > limits.fileBytes) throw fileTooLarge();
  // An upload that is repeated leaves at most a copy that nobody uses, and that expires.
  return callRoute(transport, "/v1/files", {
    method: "POST",
    query: { name: "name" in file ? file.name : undefined },
    headers: { "content-type": file.type || "application/octet-stream" },
    body: file,
    repeatable: true,
  });
}

export async function idsOf(
  transport: Transport,
  files: readonly GivenFile[] | undefined,
): Promise<string[] | undefined> {
  if (!files) return undefined;
  const ids: string[] = [];
  for (const file of files) {
    if (typeof file === "string") ids.push(file);
    else ids.push("id" in file ? file.id : (await upload(transport, file)).id);
  }
  return ids;
}
