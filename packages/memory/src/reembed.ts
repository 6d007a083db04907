import { setTimeout as sleep } from "node:timers/promises";
import { HoldpointError } from "@holdpoint/core";
import type { Embedder, ModelError } from "@holdpoint/models";
import type { Store } from "@holdpoint/store";
import type { Row } from "./replies.ts";
import { allScopes, Scope } from "./scope.ts";
import { embedded, embedText } from "./vectors.ts";

const maxTries = 6;
const longestWaitMs = 60_000;

export interface ReembedProgress {
  scope: string;
  /** How many of the scope's memories have the new model, those from an earlier run included. */
  done: number;
  total: number;
}

export interface ReembedOptions {
  /** Every scope by default. */
  scope?: string;
  filter?(scope: string): boolean;
  onProgress?(progress: ReembedProgress): void;
  signal?: AbortSignal;
}

/**
 * Embeds stored memories again with this embedder, and returns how many it embedded in how many scopes. Progress is
 * stored with the memories themselves, so it can be stopped at any point and run again.
 */
export async function reembed(
  store: Store,
  embedder: Embedder,
  { scope: only, filter, onProgress, signal = new AbortController().signal }: ReembedOptions = {},
): Promise<{ scopes: number; memories: number }> {
  const totals = { scopes: 0, memories: 0 };
  let probe: Float32Array | undefined;
  for await (const scope of only === undefined ? allScopes(store) : [new Scope(store, only)]) {
    signal.throwIfAborted();
    if (filter?.(scope.name) === false || !(await scope.head())) continue;
    // The embedder is tested before any scope is changed, so that a wrong API key or model leaves all scopes usable.
    probe ??= await withRetries(() => embedText(embedder, "Holdpoint", signal), signal);
    await scope.adopt({ model: embedder.name, dimensions: probe.length });
    const before = totals.memories;
    for (;;) {
      const { head, result: rows } = await scope.page("stale");
      if (head) onProgress?.({ scope: scope.name, done: head.count - head.stale, total: head.count });
      if (rows.length === 0) break;
      await rewrite(scope, rows, embedder, signal);
      totals.memories += rows.length;
    }
    if (totals.memories > before) totals.scopes += 1;
  }
  return totals;
}

async function rewrite(scope: Scope, rows: Row[], embedder: Embedder, signal: AbortSignal): Promise<void> {
  try {
    await scope.write(
      "reembed",
      embedder.name,
      await withRetries(() => embedded(embedder, rows, signal), signal),
    );
  } catch (error) {
    if (!isModelError(error) || isTransient(error)) throw error;
    if (rows.length === 1) {
      const which = `the memory ${JSON.stringify(rows[0]?.memory.id)} of the scope ${JSON.stringify(scope.name)}`;
      throw new HoldpointError(
        "reembed_failed",
        `${embedder.name} could not embed ${which} (${error.message}). Mend the cause or forget that memory, then run \`holdpoint memory reembed\` again.`,
      );
    }
    // Retry the memories one by one, so that the error can name the memory that is refused.
    for (const row of rows) await rewrite(scope, [row], embedder, signal);
  }
}

/** This command retries by itself, because no worker does that for it and a long run is sure to hit a rate limit. */
async function withRetries<Result>(attempt: () => Promise<Result>, signal: AbortSignal): Promise<Result> {
  for (let tries = 1; ; tries++) {
    try {
      return await attempt();
    } catch (error) {
      if (tries === maxTries || !isModelError(error) || !isTransient(error)) throw error;
      await sleep(Math.min(error.retryAfterMs ?? 500 * 2 ** tries, longestWaitMs), undefined, { signal });
    }
  }
}

/** Checks the name and not `instanceof`, because a config file may have loaded a second copy of the class. */
function isModelError(error: unknown): error is ModelError {
  return error instanceof Error && error.name === "ModelError";
}

function isTransient({ kind }: ModelError): boolean {
  return kind === "transient" || kind === "rate_limited";
}
