import type { RequestView } from "@holdpoint/core";
import type { Inbound } from "../channel.ts";
import { bareDecision, isPhrase, opensWithRefusal } from "../phrases.ts";
import { howToReply } from "../wording.ts";
import { type CodeTarget, codePattern, fullCode, issueCode, isTarget, targetOf } from "./codes.ts";
import { howToText } from "./request-text.ts";

export interface Text {
  id: string;
  address: string;
  words: string;
}

/**
 * Twilio and the carrier handle these keywords. YES also opts in, but is not listed: without a code it cannot approve.
 */
const keyword =
  /^\W*(stop ?(all)?|unsubscribe|cancel|end|quit|revoke|opt[ -]?out|start|unstop|help|info)\W*$/i;
const likeDecision = /^\W*(y|yes|n|no|ok|okay|(i )?approved?|reject(ed)?|deny|done|failed|retry|don.?t)\b/i;
/** How many of the words that look like a code are tried in one text. */
const codesTried = 5;

/** Twilio sets `optOutType` for the keywords of a Messaging Service, whose owner may have added more keywords. */
export function isKeyword(words: string, optOutType: string | undefined): boolean {
  if (optOutType) return !/^\W*yes\W*$/i.test(words);
  return words.length <= 40 && keyword.test(words);
}

/** Acts on a text, and returns what to text back. Strangers get nothing, since each text costs money. */
export async function takeText(text: Text, inbound: Inbound): Promise<string | undefined> {
  const { id, address, words } = text;
  const pending = await inbound.sentTo(address, words);
  const codes = (words.match(codePattern) ?? []).slice(0, codesTried);
  const uncoded = words.replace(codePattern, " ");
  const isBare = bareDecision(uncoded) !== undefined;
  const isDecision = isBare || likeDecision.test(words) || opensWithRefusal(uncoded);

  for (const typed of codes) {
    const code = typed.toUpperCase();
    const matches = pending.filter((request) => fullCode(inbound, request).startsWith(code));
    const target = await targetOf(inbound, code);
    const request = matches.find((one) => !target || isTarget(target, one));
    // Two requests that were sent at the same moment may have been given the same code.
    if (request && matches.length > 1 && !(await isUnambiguous(inbound, matches, code)))
      return askForFullCode(inbound, matches);
    if (request) return answer(inbound, request, { ...text, words: withoutCode(words, typed, request) });
    // In the middle of other text, an old code is more likely to be something else, such as an order number.
    if (target && (isDecision || words.trim().startsWith(typed)))
      return explainStale(inbound, target, address);
  }

  const [first] = pending;
  if (first?.kind === "question" && pending.length === 1 && !(isDecision && codes.length > 0))
    return answer(inbound, first, text);
  const askForCode =
    first && "Nothing has been decided. Send your answer with the code in the request's text.";
  if (first && (isDecision || pending.some(({ kind }) => kind === "question"))) return askForCode;

  // A stray "yes" may continue a conversation, but must not start a thread.
  const isStray = isBare || (isDecision && words.trim().split(/\s+/).length <= 1 + codes.length);
  const replyTo = isStray ? undefined : { address };
  const reaction = await inbound.converse({ id, conversation: address, address, text: words, replyTo });
  if (!reaction || reaction.refusal === "forbidden") return askForCode;
  return reaction.refusal && reaction.text;
}

async function answer(
  inbound: Inbound,
  request: RequestView,
  { address, words }: Text,
): Promise<string | undefined> {
  const number = /^(?:no\W*)?#(\d+)\.?$/i.exec(words.trim())?.[1];
  const option = request.options?.[Number(number) - 1]?.name;
  const reaction = await (option === undefined
    ? inbound.reply(request.id, { address }, words, request.revision)
    : inbound.answer(
        request.id,
        { address },
        { option, decision: request.kind === "question" ? undefined : "reject" },
      ));
  if (reaction.refusal !== "unclear") return reaction.text;
  return reaction.text.replace(howToReply(request), howToText(request, await issueCode(inbound, request)));
}

/**
 * Removes the code from a text. A code between a decision and its reason becomes a colon, unless the writer put other
 * punctuation there.
 */
function withoutCode(words: string, code: string, { kind }: RequestView): string {
  const at = words.indexOf(code);
  const before = words.slice(0, at).trim();
  const after = words.slice(at + code.length).trim();
  // A dot or comma before a digit belongs to the number.
  const rest = after.replace(/^(:|[,.](?!\d)|-\s)\s*/, "");
  if (!before || !rest) return before || rest;
  if (kind === "question") return `${before} ${after}`;
  const isFinding = /^(done|failed)$/i.test(before);
  const isRefusal = /^n$/i.test(before) || isPhrase("no", before) || isPhrase("rejection", before);
  if (isFinding || (isRefusal && !/^[,.]/.test(after) && !/^reject$/i.test(before)))
    return `${before}: ${rest}`;
  return /^[,.]/.test(after) ? before + after : `${before} ${after}`;
}

/** Whether all but one of these requests were given a longer code. */
async function isUnambiguous(inbound: Inbound, requests: RequestView[], code: string): Promise<boolean> {
  const issued = await Promise.all(
    requests.map(async (request) => {
      const target = await targetOf(inbound, fullCode(inbound, request).slice(0, code.length + 3));
      return target !== undefined && isTarget(target, request);
    }),
  );
  return issued.filter((hasLonger) => !hasLonger).length === 1;
}

function askForFullCode(inbound: Inbound, requests: RequestView[]): string {
  const lines = requests.map((request) => {
    const about = request.call
      ? `${request.call.tool} ${JSON.stringify(request.call.args)}`
      : request.message;
    return `${fullCode(inbound, request)} for ${about.slice(0, 200)}`;
  });
  return `Two requests have this code, so nothing has been decided. Use ${lines.join(", or ")}`;
}

async function explainStale(
  inbound: Inbound,
  target: CodeTarget,
  address: string,
): Promise<string | undefined> {
  const opened = await inbound.open(target.id, { address });
  if ("refusal" in opened) return opened.refusal === "already_settled" ? opened.text : undefined;
  return opened.request.revision === target.revision
    ? "That code was not sent to this number, so nothing has been decided."
    : "The arguments were edited, so nothing has been decided. Use the code in the newer text.";
}
