import { type Call, describeFile, type FileRef, filesOfCall, type Json, limits } from "@holdpoint/core";
import type { ThreadFile } from "@holdpoint/sdk";
import { newFileId } from "@holdpoint/store/without-redis";
import type { EffectContext } from "./effect-context.ts";

/** A renderer can write any id into a message, so only the thread's own files are read. */
export function readerOf({ host, state }: EffectContext): (file: FileRef) => Promise<Uint8Array> {
  return async ({ id }) => {
    const file = state.files?.find((own) => own.id === id);
    if (!file) throw new Error(`This thread has no file "${id}".`);
    return host.files.read(file);
  };
}

export function filesForTool({ host, state }: EffectContext, call: Call): ThreadFile[] {
  return filesOfCall(state, call).map((file) => ({ ...file, bytes: () => host.files.read(file) }));
}

export function newFileRef(blob: Blob): FileRef {
  const name = "name" in blob ? String(blob.name) : undefined;
  return { id: newFileId(), ...describeFile(name, blob.type), size: blob.size };
}

/** Collects the files in what a tool has returned. */
export class ReturnedFiles {
  private readonly ctx: EffectContext;
  private readonly found = new Map<Blob, FileRef>();

  constructor(ctx: EffectContext) {
    this.ctx = ctx;
  }

  /** Returns the reference that stands for a file in the result, or why the file cannot be kept. */
  readonly take = (blob: Blob): Json | Error => {
    const known = this.found.get(blob);
    if (known) return known;
    const room = Math.min(limits.filesAtOnce, limits.filesPerThread - (this.ctx.state.files?.length ?? 0));
    if (blob.size > limits.fileBytes) return new Error(`a file of more than ${limits.fileBytes} bytes`);
    if (this.found.size >= room)
      return new Error(
        `a file beyond the ${limits.filesAtOnce} of a result or the ${limits.filesPerThread} of a thread`,
      );
    const file = newFileRef(blob);
    this.found.set(blob, file);
    return file;
  };

  async save(): Promise<FileRef[] | undefined> {
    for (const [blob, file] of this.found) await this.ctx.host.files.save(this.ctx.state.id, file, blob);
    return this.found.size > 0 ? [...this.found.values()] : undefined;
  }
}
