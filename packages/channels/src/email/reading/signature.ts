import { anyWord } from "../../phrases.ts";
import { isClosing, isOwnName, withoutPictures } from "./closings.ts";
import type { Party } from "./names.ts";

// Guesses at what is a signature. A condition can look like one, so no guess ever accounts for words beside a
// consent: it only narrows what a confirmation is remembered for, and what is left out of a rejection's comment.

/** A line that the writer added beside their decision, and that is no greeting or closing. */
export interface Remark {
  text: string;
  /** It is `apart` once a sign-off, a name, a rule or the quote has come between it and the decision. */
  place: "attached" | "apart";
  looksLike: "signature" | "condition" | "other";
}

const limits = { cardLineLength: 200, noticeLength: 80, conditionLength: 40 };

const hedge = anyWord(
  "p\\.? ?s|but|only|if|unless|except|provided|not|no(?!\\.? ?\\d)|never|don['’]?t|wait|hold|stop|cancel|reject|deny|until|after|before|once|when|instead|actually|however|half|max|maximum|limit|pending|subject to|aber|nur|nicht|nein|wenn|mais|seulement|sauf|pas|pero|solo|sólo|maar|niet|ale|tylko|usd|eur|gbp",
);
const legal = [
  /confidenti|privileged|vertraulich/i,
  /intended\s+(?:recipient|solely|only)|in\s+error|by\s+mistake|irrtümlich|par\s+erreur/i,
];
const money = anyWord("half|amount|pay|paid|refund|budget|instead|\\d*[$€£%]\\d*");
const printing = /^please consider the environment before printing(?: this (?:e-?mail|message))?\.?$/i;
const cardWord =
  /^(?:[^\p{L}]*|[^\p{L}]*\p{Lu}.*|.*(?:@|:\/\/|www\.|\.\p{L}{2}|:$).*|of|and|at|for|the|de|la|van|von|der|und)$/u;

/** A hedge, a currency, or a closing number that is too short to be a phone's. */
function hasCondition(line: string): boolean {
  const words = line.split(" ").filter((word) => !/@|:\/\//.test(word));
  const text = words.join(" ");
  return (
    /[$€£%?]/.test(text) || hedge.test(text) || (/\d\.?$/.test(text) && text.replace(/\D/g, "").length < 7)
  );
}

function isCardLine(line: string): boolean {
  return (
    line.length <= limits.cardLineLength &&
    !hasCondition(line) &&
    line.split(" ").every((word) => cardWord.test(word))
  );
}

/** The lines that are not accounted for by what they are. */
export function remarksIn(lines: string[], writer: Party): Remark[] {
  const remarks: Remark[] = [];
  let isSigned = false;
  for (const paragraph of lines.map(withoutPictures).join("\n").split("\n\n")) {
    const isNotice =
      paragraph.length > limits.noticeLength &&
      legal.every((mark) => mark.test(paragraph)) &&
      !money.test(paragraph);
    const isShort = paragraph.trim().length < limits.conditionLength;
    for (const text of paragraph.split("\n").filter(Boolean)) {
      const isDropped = isClosing(text, writer);
      // A business card may have the name and the title on one line.
      isSigned ||= isDropped || isOwnName(text.split(/[|,·•(]| - /, 1)[0] ?? "", writer);
      if (isDropped) continue;
      const isSignature = isNotice || printing.test(text) || (isSigned && isCardLine(text));
      const isCondition = !isSigned && isShort && hasCondition(text);
      const looksLike = isSignature ? "signature" : isCondition ? "condition" : "other";
      remarks.push({ text, place: isSigned ? "apart" : "attached", looksLike });
    }
  }
  return remarks;
}
