import { cut, type RequestView } from "@holdpoint/core";
import { z } from "zod";
import type { Inbound, Reaction, Sender } from "../channel.ts";
import { interpret } from "../interpret.ts";
import { linkLifeMs } from "../link/links.ts";
import { type Arrival, threadingOf } from "./arrival.ts";
import { type Confirmation, confirmationFor, keepConfirmation, partRepeated } from "./confirmations.ts";
import { count, readNote } from "./notes.ts";
import {
  fingerprints,
  knownBlocks,
  offerBlocks,
  rememberBlocks,
  withoutKnown,
} from "./reading/known-blocks.ts";
import { readReply } from "./reading/reading.ts";
import { decidingWords, type Statement, wordsInDoubt } from "./reading/statement.ts";
import { addresseeOf, readRequestToken } from "./tokens.ts";

const limits = {
  /** Not every auto-responder says that it is one, and this ends a loop with one that does not. */
  reactionsPerToken: 5,
  reactionLength: 2_000,
};

/** A way of answering one request, as one sender, at the revision that they were sent. */
interface Answering {
  inbound: Inbound;
  request: RequestView;
  sender: Sender;
  revision: number;
}

/**
 * A reply to a request, or to the confirmation that we `asked` for. Whatever is said back goes to where the request
 * went, and never to From.
 */
export async function takeAnswer(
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
  // Whoever is copied in on a reply learns the token, and their "yes" to all must not count as the addressee's.
  const isOther = personal && author !== address;
  const sender: Sender = isOther ? { address: isVerified ? author : `${author} (unverified)` } : { delivery };
  const mayReact = async (): Promise<boolean> =>
    (await count(inbound.notes, `reactions ${token}`)) <= limits.reactionsPerToken;
  const saidNote = `email said ${token}`;
  const said = (await readNote(inbound.notes, saidNote, z.array(z.string()))) ?? [];

  async function react({ refusal, pending, text }: Reaction, subject?: string): Promise<string> {
    // Once it is settled, a notice says so.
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
  const { repeated, fresh } = partRepeated(unknown, own);
  const statement = { ...reading.statement, blocks: fresh };
  const ballot = { inbound, request, sender, revision };
  const reason = own?.words.filter((line) => !repeated.flat().some(({ text }) => text === line));
  const reaction = await (request.kind === "question"
    ? answerQuestion(ballot, statement, reading.text)
    : decide(ballot, statement, reason?.join("\n")));
  if (own && !reaction.refusal)
    await rememberBlocks(inbound, writer, [...fingerprints(repeated), ...own.signatures]);

  // Only the addressee is written to, so nobody else can be asked to confirm.
  const isInDoubt = reaction.refusal === (request.kind === "question" ? "invalid_answer" : "unclear");
  const confirmation =
    isInDoubt &&
    !isOther &&
    !isOutdated &&
    confirmationFor(request, statement, { requestToken: token, author });
  if (!confirmation) return react(reaction, reading.subject);
  if (await mayReact()) {
    const text = request.kind === "question" ? `${reaction.text}\n\n${confirmation.text}` : confirmation.text;
    // A signature that an earlier confirmation asked about will come a third time.
    const repeatable = [...confirmation.repeatable, ...fingerprints(repeated)];
    const replyToken = await keepConfirmation(inbound, { ...confirmation, text, repeatable }, arrival.id);
    await offerBlocks(inbound, writer, { requestId, revision, blocks: confirmation.signatures });
    const context = { ...threadingOf(arrival, replyToken, reading.subject), ...(link && { link }) };
    await inbound.say({ address, context }, text);
  }
  return reaction.refusal ?? "taken";
}

/** `reason` is for a rejection that gives none. */
function decide(
  { inbound, request, sender, revision }: Answering,
  statement: Statement,
  reason?: string,
): Promise<Reaction> {
  const words = decidingWords(request, statement);
  if (words === undefined) {
    const doubt = wordsInDoubt(request, statement).filter((line) => line !== statement.opening);
    return inbound.reply(request.id, sender, statement.opening, revision, doubt.join("\n"));
  }
  const answer = interpret(request, words);
  if (reason && answer?.decision === "reject" && !answer.comment && !answer.option)
    return inbound.answer(request.id, sender, { ...answer, comment: reason, revision });
  return inbound.reply(request.id, sender, words, revision);
}

/** Free text is taken whole. An option, or a value for a schema, is also found above a signature. */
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
