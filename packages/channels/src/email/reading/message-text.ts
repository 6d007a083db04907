import { isAppLine, isGreeting, isOwnName, isRule, isSignOff } from "./closings.ts";
import type { Party } from "./names.ts";
import type { OwnWords } from "./own-words.ts";

/**
 * Returns everything that the writer may have meant as part of an answer or a message. Only a bare greeting and a bare
 * closing are left out. A signature stays, because "send it to my office" may refer to the address in it.
 */
export function messageText({ above, banner, within, below }: OwnWords, writer: Party): string {
  // Words within a quote respond to the line above them, and mean nothing without it.
  const inside = within.flatMap(({ text, after }) => (after ? [`> ${after}`, text] : [text]));
  const parts = [above, banner, inside, below].map((lines) => withoutClosing(lines, writer));
  // If the mail has nothing but a closing, such as "Thanks" or a name, that closing is the message.
  const said = parts.filter(({ isOnlyClosing }) => !isOnlyClosing);
  const lines = (said.some(({ text }) => text) ? said : parts)
    .map(({ text }) => text)
    .filter(Boolean)
    .join("\n\n")
    .split("\n");
  const [first = "", second] = lines;
  const isGreeted = second !== undefined && isGreeting(first) && (second === "" || first.endsWith(","));
  return lines
    .slice(isGreeted ? 1 : 0)
    .join("\n")
    .trim();
}

/** A closing has at most this many lines. */
const closingLines = 12;

function withoutClosing(given: string[], writer: Party): { text: string; isOnlyClosing: boolean } {
  const lines = given.join("\n").trim().split("\n");
  const isFiller = (line: string): boolean =>
    line === "" || isAppLine(line) || (isRule(line) && line.length > 1);
  let end = lines.length;
  let isNamed = false;
  let hasSignOff = false;
  for (let index = lines.length - 1; index >= Math.max(0, lines.length - closingLines); index--) {
    const line = lines[index] ?? "";
    // A name could be an item of a list, and so could "Best". They count as a closing only when they come together, or
    // when the sign-off is set apart by a blank line or has a comma.
    if (isFiller(line)) {
      if (end === index + 1 || line === "--") end = index;
    } else if (!hasSignOff && isSignOff(line, writer)) {
      if (!isNamed && index > 0 && lines[index - 1] !== "" && !line.includes(",")) break;
      hasSignOff = true;
      if (index === 0) return { text: lines.slice(0, end).join("\n").trim(), isOnlyClosing: true };
      end = index;
    } else if (!isNamed && !hasSignOff && isOwnName(line, writer)) isNamed = true;
    else break;
  }
  return { text: lines.slice(0, end).join("\n").trim(), isOnlyClosing: false };
}
