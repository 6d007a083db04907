import { type FileRef, fileIds, fileRef, isRefusal, limits, type ThreadState } from "@holdpoint/core";
import { z } from "zod";
import type { Store } from "../store.ts";

export const fileLine = z
  .object({ file: fileRef, data: z.string().transform((text) => Buffer.from(text, "base64")) })
  .refine(({ file }) => fileIds.safeParse([file.id]).success, "The file's id is not valid")
  .refine(
    ({ file, data }) => data.length === file.size && file.size <= limits.fileBytes,
    "The file's size is wrong",
  );

export async function exportFile({ files }: Store, file: FileRef): Promise<object> {
  return { type: "file", file, data: (await files.read(file)).toString("base64") };
}

/** The file expires unless its thread, which comes later in the export, is imported too. */
export async function importFile(
  { files }: Store,
  { file, data }: z.infer<typeof fileLine>,
): Promise<boolean> {
  if (await files.find(file.id)) return false;
  await files.save(file, [data]);
  return true;
}

/** A file that the export had to leave out does not keep its thread from being imported. */
export async function holdFilesOf({ files }: Store, threads: readonly ThreadState[]): Promise<void> {
  for (const thread of threads) {
    for (const { id } of thread.files ?? []) {
      await files.hold(thread.id, [id]).catch((error: unknown) => {
        if (!isRefusal(error, "not_found")) throw error;
      });
    }
  }
}
