import { readFileSync, statSync } from "node:fs";
import { basename } from "node:path";
import { fileTooLarge, HoldpointError, limits, messageOf, viewableTypeOf } from "@holdpoint/core";
import { getMimeType } from "hono/utils/mime";

/** Reads a file for an upload. Its bytes say what it is before its name does, since many a .jpg is a PNG. */
export function openFile(path: string): File {
  try {
    if (statSync(path).size > limits.fileBytes) throw fileTooLarge();
    const bytes = readFileSync(path);
    if (bytes.length === 0) throw new Error("It is empty.");
    return new File([bytes], basename(path), {
      type: viewableTypeOf(bytes) ?? getMimeType(path.toLowerCase()),
    });
  } catch (error) {
    throw new HoldpointError("invalid", `Cannot send ${path}: ${messageOf(error)}`);
  }
}
