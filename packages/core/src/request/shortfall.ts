import type { Profile } from "../api/shapes.ts";
import { namesOf } from "../directory.ts";
import { needsIdentity, type Rule } from "./terms.ts";

/**
 * Returns a warning if these people could never satisfy a rule, even after all of its escalations. An admin's API key
 * that belongs to no human is not counted: it is a last resort, and not what the rule's author intended. The thread's
 * `requester` counts where the rule names them, since a user with a token need not be in the directory.
 */
export function shortfallOf(rule: Rule, known: readonly Profile[], requester?: string): string | undefined {
  if (!needsIdentity(rule)) return undefined;
  const { from, quorum = 1, barred = [], escalate = [] } = rule;
  const names = from && [...new Set([...from, ...escalate.flatMap(({ to }) => to)])];
  const isUser = requester !== undefined && names !== undefined && !known.some(({ id }) => id === requester);
  const people = isUser ? [...known, { id: requester, name: requester }] : known;
  const named = people.filter((person) => !names || namesOf(person).some((name) => names.includes(name)));
  const available = named.filter(({ id }) => !barred.includes(id)).length;
  if (available >= quorum) return undefined;

  const needed = `${quorum} ${quorum === 1 ? "person" : "people"} from ${names ? names.join(", ") || "an empty list" : "the directory"}`;
  const excluded =
    named.length > available ? `, and ${named.length - available} more had a part in asking` : "";
  return `Its rule can never be satisfied: it needs a quorum of ${needed}, but only ${available} can answer${excluded}. Add people to the directory, or change the rule.`;
}
