import { cut, type RequestView } from "@holdpoint/core";
import { z } from "zod";
import type { Inbound, Reaction, Sender } from "../channel.ts";
import { interpret } from "../interpret.ts";
import { linkLifeMs } from "../link/links.ts";
import { type Arrival, threadingOf } from "./arrival.ts";
import { type Confirmation, confirmationFor, keepConfirmation, splitRepeated } from "./confirmations.ts";
import { count, readNote } from "./notes.ts";
import {
  fingerprints,
  knownBlocks,
  offerBlocks,
  rememberBlocks,
  withoutKnown,
} from "./reading/known-blocks.ts";
import { readReply } from "./reading/reading.ts";
import { decidingWords, type Statement, unclearWords } from "./reading/statement.ts";
import { addresseeOf, readRequestToken } from "./tokens.ts";

const limits = {
  /** Some auto-responders do not identify themselves. This limit ends a mail loop with one of them. */
  reactionsPerToken: 5,
  reactionLength: 2_000,
};

/** What is needed to answer one request as one sender, at the revision that the sender was sent. */
interface Answering {
  inbound: Inbound;
  request: RequestView;
  sender: Sender;
  revision: number;
}

/**
 * Handles a reply to a request, or to the confirmation mail that `asked` describes. Our response always goes to the
 * address that the request was sent to, and never to the From address.
 */
export async function takeReply(
  arrival: Arrival,
  token: string,
  inbound: Inbound,
  asked?: Confirmation,
): Promise<string> {
  const { author, isVerified } = arrival;
  const [claim, addressee] = [readRequestToken(inbound, token), await addresseeOf(inbound, token)];
  if (!claim || !addressee) return "expired";
  const { requestId, delivery, revision } = claim;
  const { address, personal } = addressee;
  // Anyone who is copied on a reply learns the token. If they reply to all with "yes", that must not count as the
  // addressee's answer.
  const isOther = personal && author !== address;
  const sender: Sender = isOther ? { address: isVerified ? author : `${author} (unverified)` } : { delivery };
  const mayReact = async (): Promise<boolean> =>
    (await count(inbound.notes, `reactions ${token}`)) <= limits.reactionsPerToken;
  const saidNote = `email said ${token}`;
  const said = (await readNote(inbound.notes, saidNote, z.array(z.string()))) ?? [];

  async function react({ refusal, pending, text }: Reaction, subject?: string): Promise<string> {
    // An answer that settles the request needs no response, because a notice reports the outcome.
    if ((refusal || pending) && (await mayReact())) {
      const preface = isOther ? `A reply came from ${author}, to a request that was sent to you.\n` : "";
      const letter = cut(preface + text, limits.reactionLength);
      await inbound.notes.set(
        saidNote,
        JSON.stringify([letter, ...said].slice(0, limits.reactionsPerToken)),
        linkLifeMs,
      );
      await inbound.say({ address, context: threadingOf(arrival, token, subject) }, letter);
    }
    return refusal ?? "taken";
  }

  const opened = await inbound.open(requestId, sender);
  if ("refusal" in opened) return react(opened);
  const { request, person, link } = opened;
  const isOutdated = revision !== request.revision;
  const letters = asked ? [asked.text] : said;
  const reading = await readReply(arrival, {
    request,
    addressee,
    letters,
    isOutdated,
    directoryName: person?.name,
  });

  // Several people may read a team's mailbox, and each confirms only their own words.
  const own = asked?.author === author ? asked : undefined;
  const writer = { id: person?.id ?? address, address: author };
  const unknown = withoutKnown(reading.statement.blocks, await knownBlocks(inbound, writer));
  const { repeated, fresh } = splitRepeated(unknown, own);
  const statement = { ...reading.statement, blocks: fresh };
  const answering = { inbound, request, sender, revision };
  const reason = own?.words.filter((line) => !repeated.flat().some(({ text }) => text === line));
  const reaction = await (request.kind === "question"
    ? answerQuestion(answering, statement, reading.text)
    : decide(answering, statement, reason?.join("\n")));
  if (own && !reaction.refusal)
    await rememberBlocks(inbound, writer, [...fingerprints(repeated), ...own.signatures]);

  // We write only to the addressee, so nobody else can be asked to confirm.
  const isUnclear = reaction.refusal === (request.kind === "question" ? "invalid_answer" : "unclear");
  const confirmation =
    isUnclear &&
    !isOther &&
    !isOutdated &&
    confirmationFor(request, statement, { requestToken: token, author });
  if (!confirmation) return react(reaction, reading.subject);
  if (await mayReact()) {
    const text = request.kind === "question" ? `${reaction.text}\n\n${confirmation.text}` : confirmation.text;
    // A signature that an earlier confirmation asked about will be in the next reply too, so it stays repeatable.
    const repeatable = [...confirmation.repeatable, ...fingerprints(repeated)];
    const replyToken = await keepConfirmation(inbound, { ...confirmation, text, repeatable }, arrival.id);
    await offerBlocks(inbound, writer, { requestId, revision, blocks: confirmation.signatures });
    const context = { ...threadingOf(arrival, replyToken, reading.subject), ...(link && { link }) };
    await inbound.say({ address, context }, text);
  }
  return reaction.refusal ?? "taken";
}

/** Answers an approval or a doubt. `reason` becomes the comment of a rejection that has none of its own. */
function decide(
  { inbound, request, sender, revision }: Answering,
  statement: Statement,
  reason?: string,
): Promise<Reaction> {
  const words = decidingWords(request, statement);
  if (words === undefined) {
    const unexplained = unclearWords(request, statement).filter((line) => line !== statement.opening);
    return inbound.reply(request.id, sender, statement.opening, revision, unexplained.join("\n"));
  }
  const answer = interpret(request, words);
  if (reason && answer?.decision === "reject" && !answer.comment && !answer.option)
    return inbound.answer(request.id, sender, { ...answer, comment: reason, revision });
  return inbound.reply(request.id, sender, words, revision);
}

/** A free-text answer is the whole text. An option, or a value for a schema, is recognised above a signature too. */
function answerQuestion(
  { inbound, request, sender, revision }: Answering,
  statement: Statement,
  text: string,
): Promise<Reaction> {
  const { id, schema } = request;
  const remarks = statement.blocks.flat();
  const option = statement.inserted.length === 0 ? interpret(request, statement.opening)?.option : undefined;
  if (option !== undefined && remarks.length === 0) return inbound.answer(id, sender, { option });
  if (option !== undefined && !schema && remarks.every(({ looksLike }) => looksLike === "signature"))
    return inbound.answer(id, sender, { option, text });

  const isFreeText = !schema?.enum && !/^(number|integer|boolean|object|array)$/.test(String(schema?.type));
  const value = [statement.opening, ...statement.inserted, ...remarks.map((remark) => remark.text)].join(
    "\n",
  );
  return inbound.reply(id, sender, isFreeText ? text : value.trim() || text, revision);
}
