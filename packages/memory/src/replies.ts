import { HoldpointError } from "@holdpoint/core";
import { decode } from "@holdpoint/store";
import { z } from "zod";
import { memory } from "./memory.ts";
import { vectorOf } from "./vectors.ts";

/** Two vectors can be compared only if they have the same model and dimensions. */
export interface EmbeddingSpace {
  model: string;
  dimensions: number;
}

export interface Head extends EmbeddingSpace {
  /** The stamp of the newest change. */
  last: number;
  /** The sum of its memories' stamps, modulo 2 ** 32. */
  checksum: number;
  count: number;
  /** How many memories wait to be embedded again. */
  stale: number;
}

export const text = z.instanceof(Buffer).transform(String);
export const number = z.coerce.number();
const vector = z.instanceof(Buffer).transform(vectorOf);

export const head = z
  .tuple([number, text, number, number, number, number, number])
  .transform(([, model, dimensions, last, checksum, count, stale]) => ({
    model,
    dimensions,
    last,
    checksum,
    count,
    stale,
  }));

/** A memory as stored. It names its own model, which differs from its scope's while it is stale. */
export const record = memory.extend({ model: z.string().min(1) });

const row = z.tuple([text, text, vector]).transform(([stamp, json, vector]) => {
  const { model, ...memory } = decode(record, json, "A memory");
  return { stamp, memory, model, vector };
});
export const rows = z.array(row);
export type Row = z.infer<typeof row>;

export const changes = z
  .tuple([number, z.array(z.tuple([number, vector])), z.array(number)])
  .transform(([upTo, added, removed]) => ({ upTo, added, removed }));
export type Changes = z.infer<typeof changes>;

/** Without `dimensions`, only the model's name is compared, which can be done before anything is embedded. */
export function refuseOtherModel(stored: EmbeddingSpace, model: string, dimensions?: number): void {
  if (stored.model === model && (dimensions ?? stored.dimensions) === stored.dimensions) return;
  throw new HoldpointError(
    "embedder_changed",
    `These memories are embedded with ${stored.model} (${stored.dimensions} dimensions), and the embedder is ${model}${dimensions ? ` (${dimensions} dimensions)` : ""}. Run \`holdpoint memory reembed\`, or use their embedder.`,
  );
}

export function refuseUnsearchable(stored: Head, model: string, dimensions?: number): void {
  refuseOtherModel(stored, model, dimensions);
  if (stored.stale === 0) return;
  throw new HoldpointError(
    "embedder_changed",
    `${stored.stale} of these ${stored.count} memories are not yet embedded with ${model}. Run \`holdpoint memory reembed\` to its end.`,
  );
}
