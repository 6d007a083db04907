import { HoldpointError, isCancelled, type Json, limits, type ThreadState } from "@holdpoint/core";
import { schemaViolation } from "@holdpoint/store/without-redis";

/** Throws if a thread cannot take this signal. Data for a wait that has not begun can only be checked later. */
export async function checkSignal(state: ThreadState, name: string, data: Json): Promise<void> {
  if (state.phase === "completed" || isCancelled(state)) {
    const status = state.phase === "completed" ? "completed" : "cancelled";
    throw new HoldpointError("conflict", `This thread is ${status}, so it waits for no signal.`);
  }
  const lengthOf = (value: Json): number => JSON.stringify(value).length;
  if (lengthOf(data) > limits.signalsLength)
    throw new HoldpointError(
      "invalid",
      `A signal's data may be ${limits.signalsLength} characters long as JSON.`,
    );

  const waits = state.calls.flatMap(({ signal }) => (signal?.name === name ? signal : []));
  const violations = await Promise.all(waits.map(({ schema }) => schema && schemaViolation(schema, data)));
  if (violations.length > 0 && violations.every(Boolean))
    throw new HoldpointError("invalid", `The data does not fit the signal "${name}": ${violations[0]}.`);

  const kept = state.signals ?? [];
  // Signals that nothing takes must not keep out the one that the thread is waiting for.
  if (waits.length > kept.filter((signal) => signal.name === name).length) return;
  const length = kept.reduce((sum, signal) => sum + lengthOf(signal.data), lengthOf(data));
  if (kept.length >= limits.signalsKept || length > limits.signalsLength) {
    throw new HoldpointError(
      "inbox_full",
      `This thread keeps at most ${limits.signalsKept} signals, with ${limits.signalsLength} characters of data, that it has not waited for yet. Send more once it has taken some.`,
    );
  }
}
