import { hasEnded } from "../api/choices.ts";
import type { EventOf } from "./events.ts";
import type { ThreadState } from "./state.ts";

// Threads with the same concurrency key stand in a line. They may be in different partitions, so no one commit can hand
// out a place. A thread first stores that it has `claimed` one, and then counts the claims. Of any threads that claim
// together, the last sees all the others, so no more than the limit can go on to `granted`. A thread that finds too many
// claims goes back to `joining`. Whoever is `joining` or `leaving` offers the free places to the oldest in the line,
// so a thread that is `waiting` needs no timer.

type Place = NonNullable<ThreadState["place"]>;

/** A thread as it is listed in a line. Lines are ordered by `createdAt`, and then by `id`. */
export type Arrival = Pick<ThreadState, "id" | "createdAt">;

const nextStages: Record<Place["stage"], (Place["stage"] | undefined)[]> = {
  joining: ["waiting", "claimed"],
  waiting: ["claimed"],
  claimed: ["granted", "joining"],
  granted: [],
  leaving: [undefined],
};

export function reducePlace(
  state: ThreadState,
  { stage, key, version }: EventOf<"place_changed">,
): ThreadState {
  const { place } = state;
  if (key !== undefined)
    return place || !stage || hasEnded(state.phase) ? state : { ...state, place: { key, stage, version: 0 } };
  if (!place || (version ?? place.version) !== place.version || !nextStages[place.stage].includes(stage))
    return state;
  return { ...state, place: stage && moved(place, stage) };
}

/** A thread gives up its place in the commit that ends it, however it ends, and joins the line again if it goes on. */
export function withPlaceInStep(state: ThreadState): ThreadState {
  const { place } = state;
  if (!place || hasEnded(state.phase) === (place.stage === "leaving")) return state;
  return { ...state, place: moved(place, place.stage === "leaving" ? "joining" : "leaving") };
}

/** Whether a thread that has just arrived has yet to find out which line it belongs to. */
export function isUnplaced({ needsPlace, place, phase, steps, next }: ThreadState): boolean {
  return needsPlace === true && !place && phase === "active" && steps + next.failures === 0;
}

/** The holders are those members of a line that have claimed a place or hold one. */
export type LinePart = "members" | "holders";

export function linePartsOf({ place }: ThreadState): LinePart[] {
  if (!place || place.stage === "leaving") return [];
  return place.stage === "claimed" || place.stage === "granted" ? ["members", "holders"] : ["members"];
}

function moved({ key, version }: Place, stage: Place["stage"]): Place {
  return { key, stage, version: version + 1 };
}
