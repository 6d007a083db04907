import { createHash } from "node:crypto";
import type { Inbound } from "../channel.ts";
import { type Arrival, subjectOf, threadingOf, writerOf } from "./arrival.ts";
import { attachmentsOf } from "./attachments.ts";
import { count, quietMs } from "./notes.ts";
import { textOfMail } from "./reading/mail-text.ts";
import { messageText } from "./reading/message-text.ts";
import { ownWords } from "./reading/own-words.ts";
import { messageIdsIn } from "./threading.ts";
import { conversationToken } from "./tokens.ts";

/** Some auto-responders do not identify themselves. This limit ends a mail loop with one of them. */
const messagesPerSender = 60;

/** Handles a mail that starts a conversation, or that continues the conversation which its token names. */
export async function takeMessage(
  arrival: Arrival,
  named: string | undefined,
  inbound: Inbound,
): Promise<string> {
  const { mail, id, author: address } = arrival;
  const [root = id] = messageIdsIn(mail.references, mail.inReplyTo, mail.messageId);
  // A reply to a request may have lost its token on the way. Its "yes" must not start a thread.
  if (!named && /^<req_\w+-\d+-\d+@/.test(mail.inReplyTo ?? "")) return "no_token";
  const conversation = named ?? createHash("sha256").update(`${address} ${root}`).digest("hex").slice(0, 24);
  const replyTo = {
    address,
    context: threadingOf(arrival, conversationToken(inbound, conversation, address)),
  };

  const sent = await count(inbound.notes, `messages ${address}`, messagesPerSender + 1);
  if (sent > messagesPerSender) {
    if (sent === messagesPerSender + 1 && (await inbound.notes.get(`email known ${address}`)))
      await inbound.say(
        replyTo,
        "That was too many mails in a row, so it was not read. Send it again in an hour.",
      );
    return "rate_limited";
  }

  // In a first mail the subject is part of the task, and so is whatever is forwarded.
  const subject = subjectOf(arrival);
  const isReply =
    named !== undefined || (mail.inReplyTo !== undefined && !/^(fwd?|wg|tr|rv):/i.test(subject));
  const words = isReply ? await wordsOf(arrival) : `${subject}\n\n${await textOfMail(mail)}`.trim();
  const { files, notes } = attachmentsOf(mail);
  const text = [words || files.map(({ name }) => name).join(", "), ...notes].filter(Boolean).join("\n\n");
  const reaction = await inbound.converse({
    id: `${address} ${id}`,
    conversation,
    address,
    text,
    files,
    replyTo,
  });
  if (!reaction || reaction.refusal === "forbidden") return reaction?.refusal ?? "no_agent";
  await inbound.notes.set(`email known ${address}`, "yes", quietMs);
  if (reaction.refusal) await inbound.say(replyTo, reaction.text);
  return reaction.refusal ?? "taken";
}

async function wordsOf(arrival: Arrival): Promise<string> {
  const them = writerOf(arrival);
  const envelope = { us: arrival.us, them, subjects: [subjectOf(arrival)] };
  return messageText(ownWords(await textOfMail(arrival.mail), envelope), them);
}
