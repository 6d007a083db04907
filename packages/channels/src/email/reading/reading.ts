import { type RequestView, visible } from "@holdpoint/core";
import { titleOf } from "../../wording.ts";
import { type Arrival, subjectOf, writerOf } from "../arrival.ts";
import { letterBody, quotableNotice } from "../compose.ts";
import type { Addressee } from "../tokens.ts";
import { hasStruckText, textOfMail } from "./mail-text.ts";
import { messageText } from "./message-text.ts";
import { wordsOf } from "./names.ts";
import { type OwnWords, ownWords } from "./own-words.ts";
import { type Statement, statementOf } from "./statement.ts";
import { addedToSubject } from "./subject.ts";

/** What a reply was written in answer to. */
export interface ReplyContext {
  request: RequestView;
  addressee: Addressee;
  /** The other mails that we have sent with the token that the reply has. */
  letters: string[];
  /** The reply is to arguments that have been edited since, so what we sent is no longer known. */
  isOutdated: boolean;
  directoryName?: string;
}

export interface Reading {
  statement: Statement;
  /** Everything that the writer may have meant. It is used as the answer to a question. */
  text: string;
  /**
   * The subject for our response. If the writer added words to the subject, this is our original one, so that their
   * next reply does not repeat those words automatically.
   */
  subject: string;
}

/** A longer reply counts as empty, since cutting it could cut off a condition. */
const maxLines = 20_000;

/** Reads a reply to a request by comparing it with the mails that were sent for that request. */
export async function readReply(arrival: Arrival, context: ReplyContext): Promise<Reading> {
  const { request, addressee, letters, isOutdated, directoryName } = context;
  const writer = writerOf(arrival, directoryName);
  const [theirs, ours] = [subjectOf(arrival), visible(addressee.subject ?? titleOf(request))];
  // Links are not compared, so a placeholder is enough.
  const mails = letters.map((text) => letterBody(text, "https://link").text);
  const exchange = {
    us: arrival.us,
    them: { ...writer, addresses: [arrival.author, addressee.address] },
    subjects: [ours, theirs],
    sent: isOutdated ? undefined : [quotableNotice(request, addressee.note), ...mails],
  };
  const wordsIn = (body: string): OwnWords =>
    ownWords(body.split("\n").length > maxLines ? "" : body, exchange);
  const { mail } = arrival;
  const body = await textOfMail(mail);
  const words = wordsIn(body);
  const html = mail.html && mail.text?.trim() ? await textOfMail({ ...mail, text: "" }) : "";

  const added = addedToSubject(theirs, ours);
  const elsewhere = [added ? [added] : [], linesMissingFrom(body, wordsIn(html))];
  const statement = statementOf(request, words, elsewhere, writer);
  if (hasStruckText(mail)) statement.inserted.push("(Some of the text is struck out.)");
  // An addition in square brackets is a gateway's tag, and not the writer's words.
  const text = [messageText(words, writer), !added?.startsWith("[") && added].filter(Boolean).join("\n\n");
  return { statement, text, subject: added ? ours : theirs };
}

/** The writer saw the HTML version of the mail, so a line that is missing from the plain text counts too. */
function linesMissingFrom(text: string, { above, banner, within, below }: OwnWords): string[] {
  const known = new Set(wordsOf(text));
  const lines = [...above, ...banner, ...within.map((line) => line.text), ...below];
  return lines.filter((line) => wordsOf(line).some((word) => !known.has(word)));
}
