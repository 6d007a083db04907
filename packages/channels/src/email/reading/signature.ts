import { anyWord } from "../../phrases.ts";
import { isClosing, isOwnName, withoutPictures } from "./closings.ts";
import type { Party } from "./names.ts";

// Guesses which lines are a signature. A condition can look like a signature, so a guess never lets a reply with extra
// words approve. It only narrows what is remembered after a confirmation, and what is left out of a rejection's
// comment.

/** A line that the writer added beside their decision, other than a greeting or a closing. */
export interface Remark {
  text: string;
  /** `apart` if a sign-off, a name, a horizontal rule or the quote separates the line from the decision. */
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

/**
 * Whether the line has a word such as "but" or "if", a currency, a percent sign or a question mark, or ends in a number
 * that is too short to be a phone number.
 */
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

/** Returns every line that is not a closing, with a guess at what it is. */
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
