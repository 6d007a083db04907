import { HoldpointError, type Receipt, visible } from "@holdpoint/core";
import { type Channel, DeliveryError, type Letter, type Notice, type SendContext } from "../channel.ts";
import { textOfLetter, titleOf } from "../wording.ts";
import { domainOf, mailboxOf, readMailbox, withoutTag, withTag } from "./address.ts";
import { type Body, letterBody, noticeBody } from "./compose.ts";
import type { Party } from "./reading/names.ts";
import { type Mailbox, receiveMail } from "./receive.ts";
import { sendMail } from "./smtp.ts";
import { messageIdsIn, replySubject, subjectLine, type Threading, threading } from "./threading.ts";
import { addresseeOf, keepAddressee, requestToken } from "./tokens.ts";

export interface EmailOptions {
  smtpUrl: string;
  from: string;
  /** The address for requests that name no recipient. */
  to?: string;
  /** Without a mailbox, people can answer only through the link. */
  mailbox?: Mailbox;
}

export function emailChannel({ smtpUrl, from, to, mailbox }: EmailOptions): Channel {
  const domain = domainOf(readMailbox(from));
  const name = from.includes("<") ? from.slice(0, from.lastIndexOf("<")).replaceAll('"', "").trim() : "";
  const us: Party = { names: [name, "Holdpoint"].filter(Boolean), addresses: [readMailbox(from)] };
  const isOurs = (address: string): boolean => withoutTag(address) === mailbox?.replyTo;

  function readAddress(text: string): string {
    const address = readMailbox(text);
    if (!isOurs(address)) return address;
    throw new HoldpointError("invalid", "Holdpoint itself receives there. Give a person's address.");
  }

  function recipientOf({ address = "" }: Notice | Letter): string {
    const mailbox = mailboxOf(address);
    if (mailbox && !isOurs(mailbox)) return mailbox;
    throw new DeliveryError("This is not a person's mail address.", { permanent: true });
  }

  function mail(
    item: Notice | Letter,
    body: Body,
    mailThread: Threading,
    signal: AbortSignal,
  ): Promise<void> {
    const [inReplyTo] = messageIdsIn(mailThread.inReplyTo);
    return sendMail(smtpUrl, {
      ...body,
      from,
      to: { name: "", address: recipientOf(item) },
      replyTo: mailbox && mailThread.token ? withTag(mailbox.replyTo, mailThread.token) : undefined,
      subject: subjectLine(visible(mailThread.subject ?? "A message from Holdpoint")),
      // A retry has the same id, so a mail that was sent twice is shown once.
      messageId: `<${item.id}@${domain}>`,
      inReplyTo,
      references: messageIdsIn(mailThread.references, inReplyTo),
      headers: {
        "Auto-Submitted": "content" in item ? "auto-replied" : "auto-generated",
        "X-Auto-Response-Suppress": "All",
      },
      signal,
    });
  }

  async function send(notice: Notice, context: SendContext): Promise<Receipt | undefined> {
    const { request, delivery, humanId, link, receipt } = notice;
    const given = threading.parse(notice.context ?? {});
    const token = requestToken(context, { requestId: request.id, delivery, revision: request.revision });
    const personal = humanId !== undefined || link === undefined;
    // The addressee is stored before the mail is sent, because a reply may come at once.
    if (mailbox) {
      // A reply may quote an earlier mail, so a reminder must not erase the stored text of an escalation.
      const earlier = notice.reason === "opened" ? undefined : await addresseeOf(context, token);
      const note = notice.note ?? earlier?.note;
      await keepAddressee(context, token, {
        address: recipientOf(notice),
        personal,
        subject: given.subject,
        note,
      });
    }

    const subject = given.subject ?? titleOf(request);
    const mailThread = { ...given, subject, ...threading.parse(receipt?.data ?? {}), token };
    await mail(notice, noticeBody(notice, mailbox !== undefined), mailThread, context.signal);
    // A conversation gets no receipt, and so no notice that the request is settled. The thread's result follows anyway.
    if (receipt || given.token) return receipt;
    const references = messageIdsIn(given.references, given.inReplyTo).join(" ");
    return { data: { subject: replySubject(subject), inReplyTo: `<${notice.id}@${domain}>`, references } };
  }

  function post(letter: Letter, { signal }: SendContext): Promise<void> {
    const mailThread = threading.parse(letter.context ?? {});
    return mail(letter, letterBody(textOfLetter(letter.content), mailThread.link), mailThread, signal);
  }

  return {
    name: "email",
    address: "A mail address",
    defaultRoute: to ? { address: to } : undefined,
    // This has room for the largest file, which takes a third more in a mail.
    maxBodyBytes: 36 * 1024 * 1024,
    readAddress,
    send,
    post,
    receive: mailbox && ((incoming, inbound) => receiveMail(mailbox, us, incoming, inbound)),
  };
}
