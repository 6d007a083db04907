import { z } from "zod";
import { limits } from "./limits.ts";

/** What a log holds of a file. The bytes are stored elsewhere, and never change. */
export const fileRef = z.object({
  id: z.string(),
  name: z.string(),
  mediaType: z.string(),
  size: z.number(),
});
export type FileRef = z.infer<typeof fileRef>;

export const fileRefs = z.array(fileRef).optional();

export const fileIds = z
  .array(z.string().regex(/^file_\w{1,40}$/, "Expected an id from POST /v1/files"))
  .max(limits.filesAtOnce)
  .optional();

/** Makes a name and a type from outside safe to store, to show and to send in a header. */
export function describeFile(name = "", type = ""): Pick<FileRef, "name" | "mediaType"> {
  const base = name
    .replace(/^.*[/\\]/s, "")
    .replace(/[\p{C}\p{Zl}\p{Zp}]/gu, "")
    .trim();
  const mediaType = /^\s*([\w.+-]{1,80}\/[\w.+-]{1,120})\s*(;|$)/.exec(type)?.[1]?.toLowerCase();
  return {
    // The end of a long name is kept, because it has the extension.
    name: [...base].slice(-limits.fileNameLength).join("") || "file",
    mediaType: mediaType === "image/jpg" ? "image/jpeg" : (mediaType ?? "application/octet-stream"),
  };
}

/** The files whose ids appear anywhere in a value. That is how files pass between a parent and its child. */
export function filesNamedIn(value: unknown, files: readonly FileRef[] = []): FileRef[] | undefined {
  const text = files.length > 0 ? JSON.stringify(value) : "";
  const named = files.filter(({ id }) => text.includes(id));
  return named.length > 0 ? named : undefined;
}
