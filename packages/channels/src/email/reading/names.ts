/** One side of an exchange of mail. */
export interface Party {
  names: string[];
  addresses: string[];
}

const address = /(?:mailto:)?([^\s<>()[\]"',;:]{1,64}@[\p{L}\d.-]{1,253})/giu;

export function wordsOf(text: string): string[] {
  return text.toLowerCase().match(/[\p{L}\p{M}\d]+/gu) ?? [];
}

/** A cache, because every line of a reply is compared with the words of a party's names. */
const wordsByParty = new WeakMap<Party, Set<string>>();

/** The words of a party's names, and their initials. */
function nameWords(party: Party): Set<string> {
  const known =
    wordsByParty.get(party) ??
    new Set(
      party.names.map(wordsOf).flatMap((words) => {
        const initials = words.map((word) => word.charAt(0));
        return [...words, ...initials, initials.join("")];
      }),
    );
  wordsByParty.set(party, known);
  return known;
}

/** Whether the text is the party's name, or a part of it, and nothing else. */
export function isName(text: string, party: Party): boolean {
  const [known, words] = [nameWords(party), wordsOf(text)];
  const isPlain = /^[\p{L}\p{M}\d .,'’*/–—-]+$/u.test(text) && /\p{L}/u.test(text);
  return isPlain && words.every((word) => known.has(word));
}

/** Removes one mention of the party, such as `Ana <ana@example.com>`. Returns undefined if the text has no mention. */
export function withoutParty(text: string, party: Party): string | undefined {
  const addresses = new Set([...text.matchAll(address)].map(([, found = ""]) => found.toLowerCase()));
  let rest = text.replace(address, " ").toLowerCase();
  let isMentioned = party.addresses.some((one) => addresses.has(one));
  for (const name of party.names.toSorted((one, other) => other.length - one.length)) {
    const shorter = name && rest.replace(name.toLowerCase(), " ");
    if (!name || shorter === rest) continue;
    [rest, isMentioned] = [shorter, true];
  }
  return isMentioned && addresses.size <= 1 ? rest.replace(/[<>[\]"“”'*]|\( *\)/g, " ") : undefined;
}

/** Whether the text names the party as a header does, by name, by address or by both. */
export function isMailbox(text: string, party: Party): boolean {
  const rest = (withoutParty(text, party) ?? text).replace(/[(),;]/g, " ").trim();
  return (rest === "" && text.trim() !== "") || isName(rest, party);
}
