import { type FileRef, filesOfMessage } from "@holdpoint/core";
import { ModelError, type ModelRequest } from "./model.ts";

/** Gives a file's bytes as base64. */
export type FileData = (file: FileRef) => string;

export function filesOfRequest({ messages }: ModelRequest): FileRef[] {
  return [...new Map(messages.flatMap(filesOfMessage).map((file) => [file.id, file])).values()];
}

export async function loadFiles(request: ModelRequest): Promise<FileData> {
  const loaded = new Map<string, string>();
  for (const file of filesOfRequest(request)) {
    if (!request.readFile)
      throw new ModelError("permanent", "A request whose messages have files needs `readFile`.");
    const { buffer, byteOffset, byteLength } = await request.readFile(file);
    loaded.set(file.id, Buffer.from(buffer, byteOffset, byteLength).toString("base64"));
  }
  return ({ id }) => loaded.get(id) ?? "";
}

/** The model is told a file's id, so that it can pass the file on to a tool or another agent. */
export function labelOf({ id, name }: FileRef): string {
  return `The file ${JSON.stringify(name)}, with the id ${id}:`;
}

export function cannotTake(model: string, { name, mediaType }: FileRef, why: string): ModelError {
  return new ModelError(
    "permanent",
    `${model} cannot take the file ${JSON.stringify(name)}, of the type ${mediaType}. ${why} Send it as a PDF or an image in a new thread, or use another model.`,
  );
}
