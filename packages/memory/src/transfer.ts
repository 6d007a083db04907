import type { JsonObject } from "@holdpoint/core";
import { formatVersion, refuseNewerFormat, registerTenant, type Store } from "@holdpoint/store";
import { z } from "zod";
import { memoryLimits, pageSize } from "./limits.ts";
import { checked, partsOfScope, scopeName } from "./memory.ts";
import { record } from "./replies.ts";
import { allScopes, Scope } from "./scope.ts";
import { bytesOf, dot, vectorOf } from "./vectors.ts";

const vector = z
  .base64()
  .transform((text) => Buffer.from(text, "base64"))
  .refine(({ length }) => length % 4 === 0 && length <= 4 * memoryLimits.dimensions, {
    error: `Expected up to ${memoryLimits.dimensions} 32-bit floats`,
    abort: true,
  })
  .transform(vectorOf)
  .refine((values) => Math.abs(dot(values, values) - 1) < 1e-3, "Expected a vector of length 1");

const versioned = z.object({ type: z.literal("memory"), format: z.int().positive() });
const exported = record.extend({ scope: scopeName, vector });

/** Yields every memory with its vector. A memory that is replaced during the export may appear twice. */
export async function* exportMemories(store: Store): AsyncGenerator<JsonObject> {
  for await (const scope of allScopes(store)) {
    for (let after: string | undefined; ; ) {
      const { result: rows } = await scope.page("all", after);
      for (const { memory, model, vector } of rows) {
        const packed = bytesOf(vector).toString("base64");
        yield { type: "memory", format: formatVersion, scope: scope.name, ...memory, model, vector: packed };
      }
      if (rows.length < pageSize) break;
      after = rows.at(-1)?.stamp;
    }
  }
}

export function readMemoryLine(line: unknown): z.infer<typeof exported> {
  refuseNewerFormat(checked(versioned, line, "exported memory").format, "This exported memory");
  return checked(exported, line, "exported memory");
}

/** Stores one line of an export. A memory that is already there stays as it is. */
export async function importMemory(store: Store, line: unknown): Promise<void> {
  const { scope, model, vector, ...memory } = readMemoryLine(line);
  await registerTenant(store.forTenant(partsOfScope(scope).tenant));
  await new Scope(store, scope).write("import", model, [{ memory, vector }]);
}
