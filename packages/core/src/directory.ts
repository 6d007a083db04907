import type { Human, Profile } from "./api/shapes.ts";
import type { Voter } from "./request/admit.ts";

/** Every name by which a rule can mean this human. */
export function namesOf({ id, groups = [] }: Profile): string[] {
  return [id, ...groups.map((group) => `group:${group}`)];
}

export function voterFor(human: Profile): Voter {
  return { id: human.id, aliases: namesOf(human) };
}

/** Returns the humans who match any word of the query, best match first. Routes are not searched or returned. */
export function searchHumans(humans: readonly Human[], query = ""): Profile[] {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean).slice(0, 20);
  return humans
    .map(({ id, name, description, groups }) => {
      const text = [id, name, description, groups].join(" ").toLowerCase();
      return {
        profile: { id, name, description, groups },
        hits: words.filter((word) => text.includes(word)).length,
      };
    })
    .filter(({ hits }) => hits > 0 || words.length === 0)
    .sort((a, b) => b.hits - a.hits)
    .map(({ profile }) => profile);
}
