import { type Arrival, type EventOf, limits, messageOf, type ThreadState } from "@holdpoint/core";
import { clock, type LineReader, sha256 } from "@holdpoint/store/without-redis";
import { withShortDeadline } from "./deadline.ts";
import type { EffectContext } from "./effect-context.ts";
import { type ThreadOutcome, threadFailed } from "./outcome.ts";
import { contextOf } from "./thread-context.ts";

// The effects that move a thread through the line for its concurrency key. place.ts in the core explains the stages.

/** How long a thread waits for an older one to work out its key, before it goes ahead of it. */
const patienceMs = 30_000;

export async function joinLine(ctx: EffectContext, lines: LineReader): Promise<ThreadOutcome> {
  const { state, host } = ctx;
  // The log that a worker is given begins after the last summary.
  const [first] = state.summarised ? await host.events(state.id) : [];
  const given = first?.type === "thread_started" ? first.input : ctx.history.input;
  let key: string;
  try {
    key = await withShortDeadline(ctx.signal, () => keyFor(ctx, structuredClone(given)));
  } catch (error) {
    const message = `The concurrency key could not be worked out: ${messageOf(error)}`;
    return { events: [threadFailed("bad_concurrency_key", message, error)] };
  }
  const stage = (await countAhead(ctx, lines, key)) < limitOf(ctx) ? "claimed" : "joining";
  return { events: [{ type: "place_changed", at: clock.now(), key, stage }] };
}

export async function confirmPlace(
  ctx: EffectContext,
  lines: LineReader | undefined,
): Promise<ThreadOutcome> {
  const { state } = ctx;
  if (!lines || !state.place || !ctx.agent.definition.concurrency) return moveTo(state, "granted");
  const unplaced = await lines.firstUnplaced(state.agent);
  const waitedMs = clock.now() - state.updatedAt;
  if (unplaced && isOlder(unplaced, state) && clock.now() - unplaced.createdAt < patienceMs)
    return { waitUntil: clock.now() + Math.min(1_000, 10 + waitedMs / 2) };
  return moveTo(
    state,
    (await countAhead(ctx, lines, state.place.key)) < limitOf(ctx) ? "granted" : "joining",
  );
}

export async function offerPlaces(ctx: EffectContext, lines: LineReader | undefined): Promise<ThreadOutcome> {
  const { state } = ctx;
  const { agent, place } = state;
  const isLeaving = place?.stage === "leaving";
  if (!lines || !place) return moveTo(state, isLeaving ? undefined : "claimed");
  const limit = limitOf(ctx);
  const holders = new Set((await lines.read(agent, place.key, "holders", limit)).map(({ id }) => id));
  const oldest = holders.size < limit ? await lines.read(agent, place.key, "members", limit) : [];
  const next = oldest.filter(({ id }) => !holders.has(id)).slice(0, limit - holders.size);
  await Promise.all(next.filter(({ id }) => id !== state.id).map(({ id }) => lines.offer(id)));
  if (isLeaving) return moveTo(state, undefined);
  return moveTo(state, next.some(({ id }) => id === state.id) ? "claimed" : "waiting");
}

async function keyFor({ agent: { definition }, state }: EffectContext, given: unknown): Promise<string> {
  if (!definition.concurrency?.key) return "all";
  // An input that no longer fits, after a deploy, must not keep its thread from going on.
  const input = (await definition.input?.safeParseAsync(given))?.data ?? given;
  const key: unknown = await definition.concurrency.key({ ...contextOf(state), input });
  if (typeof key === "string" || typeof key === "number") return sha256(String(key)).slice(0, 24);
  throw new Error(`it must be text or a number, and was ${key === null ? "null" : typeof key}.`);
}

/** The other threads that have a place, or that have been waiting for one for longer. It stops counting at the limit. */
async function countAhead(ctx: EffectContext, lines: LineReader, key: string): Promise<number> {
  const { state } = ctx;
  const members = await lines.read(state.agent, key, "members", limitOf(ctx));
  const holders = await lines.read(state.agent, key, "holders", limitOf(ctx) + 1);
  const ahead = [...members.filter((other) => isOlder(other, state)), ...holders].map(({ id }) => id);
  return new Set(ahead.filter((id) => id !== state.id)).size;
}

/** If a deploy has removed the limit, the line that is left drains as fast as the largest limit allows. */
function limitOf({ agent }: EffectContext): number {
  return agent.definition.concurrency?.limit ?? limits.concurrency;
}

function isOlder(a: Arrival, b: Arrival): boolean {
  return a.createdAt === b.createdAt ? a.id < b.id : a.createdAt < b.createdAt;
}

function moveTo({ place }: ThreadState, stage: EventOf<"place_changed">["stage"]): ThreadOutcome {
  return { events: [{ type: "place_changed", at: clock.now(), stage, version: place?.version }] };
}
