export type Ending<Value> =
  | { how: "returned"; value: Value }
  | { how: "threw"; error: unknown }
  /** The work may still be going on. `late` settles with its value if it ever returns one. */
  | { how: "timeout" | "aborted"; late: Promise<Value> };

/**
 * Runs user code, and stops waiting for it at a time limit or an abort, even if the code ignores the abort. `work` gets
 * the controller instead of its signal, because Node creates the AbortSignal on first use, which is slow.
 */
export function withDeadline<Value>(
  limitMs: number,
  outer: AbortSignal,
  work: (abort: { readonly signal: AbortSignal }) => Value | Promise<Value>,
): Promise<Ending<Value>> {
  return new Promise((resolve) => {
    const inner = new AbortController();
    const end = (ending: Ending<Value>): void => {
      clearTimeout(timer);
      outer.removeEventListener("abort", onAbort);
      resolve(ending);
    };
    // The promise is resolved before the work is aborted, so that an error caused by the abort is not taken as its
    // outcome.
    const giveUp = (how: "timeout" | "aborted"): void => {
      end({ how, late });
      inner.abort(
        how === "timeout" ? new DOMException(`No result within ${limitMs} ms.`, "TimeoutError") : undefined,
      );
    };
    const onAbort = (): void => giveUp("aborted");
    const timer = setTimeout(giveUp, limitMs, "timeout");
    outer.addEventListener("abort", onAbort);
    const late = (async (): Promise<Value> => {
      outer.throwIfAborted();
      return work(inner);
    })();
    late.then(
      (value) => end({ how: "returned", value }),
      (error: unknown) => end({ how: "threw", error }),
    );
  });
}

/**
 * Runs user code that should return quickly, such as a policy or a schema. Throws if it fails, times out or is aborted.
 */
export async function withShortDeadline<Value>(
  signal: AbortSignal,
  work: () => Value | Promise<Value>,
): Promise<Value> {
  const limitMs = 30_000;
  const ending = await withDeadline(limitMs, signal, work);
  if (ending.how === "returned") return ending.value;
  throw ending.how === "threw" ? ending.error : new Error(`No answer within ${limitMs / 1000} s.`);
}
