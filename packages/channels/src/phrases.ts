import { assent, consent, no, politeness, rejection, thanks } from "./vocabulary.ts";

// Recognises text that is made of the vocabulary's phrases and nothing else.

const vocabulary = { consent, no, rejection, assent, thanks, politeness };
type Kind = keyof typeof vocabulary;
const kinds = Object.keys(vocabulary) as Kind[];

const limits = { wordsInPhrase: 4, decisionLength: 200 };
const punctuation = /[,.!;:\n–—。、¡]| - /;
const conjunction = / (?:but|and|so|just|then|aber|also|mais|donc|pero|ma|maar|mas|men|ale|но) /;

/** Returns a pattern that matches any of these words as a whole word, in any alphabet. */
export function anyWord(words: string): RegExp {
  return new RegExp(`(?<![\\p{L}\\d])(?:${words})(?![\\p{L}\\d])`, "iu");
}

/** Returns the text in lower case, and without emphasis, quotation marks or emoji modifiers. */
function normalised(text: string): string {
  return text
    .normalize("NFKC")
    .toLowerCase()
    .replace(/:(?:\+1|thumbsup|white_check_mark):/g, " 👍 ")
    .replace(/\p{Emoji_Modifier}|\ufe0f/gu, "")
    .replace(/\p{Extended_Pictographic}/gu, " $& ")
    .replaceAll("’", "'")
    .replace(/(?<!\p{L})'|'(?!\p{L})|[*_"“”„«»]/gu, " ");
}

/** The kinds of the phrases that a clause consists of. Undefined if it has any other word. */
function phrasesIn(clause: string): Kind[] | undefined {
  const words = clause.split(/[\s-]+/).filter(Boolean);
  const found: Kind[] = [];
  for (let at = 0; at < words.length; ) {
    let length = Math.min(limits.wordsInPhrase, words.length - at) + 1;
    let kind: Kind | undefined;
    // The longest phrase wins, so that "no problem" is not read as "no".
    while (!kind && --length > 0) {
      const phrase = words.slice(at, at + length).join(" ");
      kind = kinds.find((one) => vocabulary[one].has(phrase));
    }
    if (!kind) return undefined;
    found.push(kind);
    at += length;
  }
  return found;
}

/** Returns the decision of a text that has only a decision and polite phrases. Any other text gives undefined. */
export function bareDecision(text: string): "approve" | "reject" | undefined {
  if (text.length > limits.decisionLength) return undefined;
  const whole = normalised(text).trim();
  if (/^[yn][.!]*$/.test(whole)) return whole.startsWith("y") ? "approve" : "reject";
  const clauses = whole.split(punctuation).map(phrasesIn);
  if (!clauses.every((clause) => clause !== undefined)) return undefined;

  const said = clauses.flat().filter((kind) => kind !== "thanks");
  const refuses = (kind: Kind): boolean => kind === "no" || kind === "rejection";
  if (!said.some(refuses))
    return said.includes("consent") && said[0] !== "politeness" ? "approve" : undefined;
  // Two refusals in one clause cancel out, as in "please don't reject".
  if (clauses.some((clause) => clause.filter(refuses).length > 1)) return undefined;
  return said.every((kind) => refuses(kind) || kind === "politeness") ? "reject" : undefined;
}

/** Whether the text is one phrase of this kind. */
export function isPhrase(kind: Kind, text: string): boolean {
  return text.length <= limits.decisionLength && phrasesIn(normalised(text))?.join() === kind;
}

const goAhead = anyWord("go ahead|go for it|approve (?:it|this)|lgtm");
const negation = anyWord("not|cannot|never|no|\\p{L}{1,8}n't|dont|before|until|without");

/** Whether any clause of the text expresses agreement. This can prevent a rejection, but never causes an approval. */
export function hasAgreement(text: string): boolean {
  return normalised(text)
    .split(punctuation)
    .flatMap((sentence) => ` ${sentence}`.split(conjunction))
    .some((clause) => {
      const said = phrasesIn(clause);
      if (said) return said.includes("consent") || said.includes("assent");
      return goAhead.test(clause) && !negation.test(clause);
    });
}

/** Whether the first clause of the text is a refusal, whatever follows it. */
export function opensWithRefusal(text: string): boolean {
  return bareDecision(text.trim().split(punctuation, 1)[0] ?? "") === "reject";
}
