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
export interface Prompt {
  request: RequestView;
  addressee: Addressee;
  /** What else we have written under the token that came back. */
  letters: string[];
  /** The reply is to arguments that have been edited since, so what we sent is no longer known. */
  isOutdated: boolean;
  directoryName?: string;
}

export interface Reading {
  statement: Statement;
  /** All that its writer may have meant, for the answer to a question. */
  text: string;
  /** The subject for our reply: ours if the writer added to it, so that the addition does not come back by itself. */
  subject: string;
}

/** A longer reply counts as empty, since cutting it could cut off a condition. */
const mostLines = 20_000;

/** Reads a reply to a request against what was sent for that request. */
export async function readReply(arrival: Arrival, prompt: Prompt): Promise<Reading> {
  const { request, addressee, letters, isOutdated, directoryName } = prompt;
  const writer = writerOf(arrival, directoryName);
  const [theirs, ours] = [subjectOf(arrival), visible(addressee.subject ?? titleOf(request))];
  // Links are not compared, so any will do here.
  const mails = letters.map((text) => letterBody(text, "https://link").text);
  const exchange = {
    us: arrival.us,
    them: { ...writer, addresses: [arrival.author, addressee.address] },
    subjects: [ours, theirs],
    sent: isOutdated ? undefined : [quotableNotice(request, addressee.note), ...mails],
  };
  const wordsIn = (body: string): OwnWords =>
    ownWords(body.split("\n").length > mostLines ? "" : body, exchange);
  const { mail } = arrival;
  const body = await textOfMail(mail);
  const words = wordsIn(body);
  const html = mail.html && mail.text?.trim() ? await textOfMail({ ...mail, text: "" }) : "";

  const added = addedToSubject(theirs, ours);
  const elsewhere = [added ? [added] : [], linesMissingFrom(body, wordsIn(html))];
  const statement = statementOf(request, words, elsewhere, writer);
  if (hasStruckText(mail)) statement.inserted.push("(Some of the text is struck out.)");
  // What stands in brackets is a gateway's tag.
  const text = [messageText(words, writer), !added?.startsWith("[") && added].filter(Boolean).join("\n\n");
  return { statement, text, subject: added ? ours : theirs };
}

/** A mail's HTML is what its writer saw, so a line that the plain text lacks counts too. */
function linesMissingFrom(text: string, { above, banner, within, below }: OwnWords): string[] {
  const known = new Set(wordsOf(text));
  const lines = [...above, ...banner, ...within.map((line) => line.text), ...below];
  return lines.filter((line) => wordsOf(line).some((word) => !known.has(word)));
}
