import type { AnswerBody, RequestView } from "@holdpoint/core";
import { isConsent } from "@holdpoint/core";
import { interpret } from "../../interpret.ts";
import { bareDecision, hasAgreement } from "../../phrases.ts";
import { beforeName, isAppLine, isClosing, isGreeting, isRule } from "./closings.ts";
import { isName, type Party } from "./names.ts";
import type { OwnWords } from "./own-words.ts";
import { type Remark, remarksIn } from "./signature.ts";

/** A reply to a request, split into its opening words and everything else. */
export interface Statement {
  /** The first words of the reply. A decision counts only if it is here. */
  opening: string;
  /** The lines under the opening, around the quote and outside the body. They may recur in all this person's mails. */
  blocks: Remark[][];
  /** What was typed into the quote. */
  inserted: string[];
}

/** A decision is spread over at most this many lines, as in "Yes." above "Go ahead." */
const openingLines = 3;

const hasText = (line: string): boolean => line.trim() !== "";

/** `elsewhere` has the lines that came outside the text of the reply, such as in its subject. */
export function statementOf(
  request: RequestView,
  { above, banner, within, below, isMarked }: OwnWords,
  elsewhere: string[][],
  writer: Party,
): Statement {
  const says = (line: string): boolean => hasText(line) && !isGreeting(line) && !isClosing(line, writer);
  // In a quote without ">" marks, text that seems to follow the quote could be an agent's words inside it.
  const isBelow = isMarked && !above.some(says);
  const own = isBelow ? below : above;
  const start = own.findIndex(says);
  const rest = start < 0 ? [] : own.slice(start);

  let opening = rest.shift()?.trim() ?? "";
  const isDecision = (text: string): boolean => request.kind !== "question" && !!interpret(request, text);
  if (!isDecision(opening)) opening = beforeName(opening, writer).find(isDecision) ?? opening;
  for (let count = 1; count < openingLines; count++) {
    const next = rest.findIndex(hasText);
    const line = rest[next]?.trim() ?? "";
    if (!says(line) || !bareDecision(`${opening}\n${line}`)) break;
    opening = `${opening}\n${line}`;
    rest.splice(0, next + 1);
  }

  const apart = [banner, isBelow ? [] : below, ...elsewhere].map((lines) =>
    remarksIn(lines, writer).map((remark): Remark => ({ ...remark, place: "apart" })),
  );
  const blocks = [remarksIn(rest, writer), ...apart];
  const inserted = within
    .map(({ text }) => text.replace(/^[\s>]+/, ""))
    .filter((line) => !isRule(line) && !isAppLine(line));
  // If a reply has only a signature, that must not approve, even if the writer is called Sim or signs as Y.
  const isSignature = isName(opening, writer) || own.slice(0, Math.max(0, start)).includes("--");
  if (isSignature && isConsent(interpret(request, opening)?.decision))
    return { opening: "", blocks, inserted: [opening, ...inserted] };
  return { opening, blocks, inserted };
}

/**
 * Returns the words that decide the request, or undefined if the writer has to confirm. An approval or a retry may have
 * no other words beside it. Any other decision may come with a reason and with what looks like a signature, unless some
 * of those words express agreement.
 */
export function decidingWords(
  request: RequestView,
  { opening, blocks, inserted }: Statement,
): string | undefined {
  const answer = interpret(request, opening);
  const remarks = blocks.flat();
  if (!answer) return undefined;
  if (remarks.length + inserted.length === 0) return opening;
  if (
    isConsent(answer?.decision) ||
    hasAgreement([...remarks.map(({ text }) => text), ...inserted].join("\n"))
  )
    return undefined;

  const isAttached = ({ place, looksLike }: Remark): boolean =>
    place === "attached" && looksLike !== "signature";
  const [attached, apart] = [remarks.filter(isAttached), remarks.filter((remark) => !isAttached(remark))];
  const isSignature = inserted.length === 0 && apart.every(({ looksLike }) => looksLike === "signature");
  const main = [opening, ...attached.map(({ text }) => text)].join("\n");
  const stated = interpret(request, main);
  if (stated?.decision !== answer.decision) return undefined;
  if (isSignature) return main;
  // Lines that are set apart can add to a reason, but cannot be the only reason, because they might retract the
  // refusal.
  if (!hasReason(stated)) return undefined;
  const whole = [main, ...apart.map(({ text }) => text), ...inserted].join("\n");
  return interpret(request, whole)?.decision === answer.decision ? whole : undefined;
}

function hasReason(answer: AnswerBody | undefined): boolean {
  return (answer?.comment ?? answer?.result ?? answer?.option) !== undefined;
}

/** The words that keep a reply from deciding. */
export function unclearWords(request: RequestView, { opening, blocks, inserted }: Statement): string[] {
  const unclear = interpret(request, opening) ? [] : [opening];
  return [...unclear, ...inserted, ...blocks.flat().map(({ text }) => text)].filter(hasText);
}
