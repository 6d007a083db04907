import type { Email } from "postal-mime";
import type { Inbound } from "../channel.ts";
import { addresseeOf, readRequestToken, tokensIn } from "./tokens.ts";

/**
 * Handles a delivery report (RFC 3464), and returns whether it says that a request did not arrive. A report includes
 * the headers of the original mail, and the token in them proves that we sent that mail.
 */
export async function takeBounce(
  { attachments }: Email,
  replyTo: string,
  inbound: Inbound,
): Promise<boolean> {
  const part = (type: RegExp): string => {
    const content = attachments.find(({ mimeType }) => type.test(mimeType))?.content ?? "";
    const text = typeof content === "string" ? content : new TextDecoder().decode(content);
    return text
      .slice(0, 64 * 1024)
      .toLowerCase()
      .replace(/\r?\n[ \t]+/g, " ");
  };
  const returned = /^reply-to:.*/m.exec(part(/^(message\/rfc822|text\/rfc822-headers)$/)) ?? [];
  const [token = ""] = tokensIn([...returned], replyTo);
  const claim = readRequestToken(inbound, token);
  const addressee = claim && (await addresseeOf(inbound, token));
  if (!claim || !addressee) return false;

  // The report has a block for each recipient. A delay does not count as a failure, and neither does a failure to reach
  // one member of a team's mailbox.
  const failure = part(/^message\/delivery-status$/)
    .split(/\r?\n\r?\n/)
    .find((block) => {
      const recipient = /^final-recipient: *rfc822; *<?([^\s>]+)/m.exec(block)?.[1];
      return recipient === addressee.address && /^action: *failed/m.test(block);
    });
  if (!failure) return false;
  const status = /^status: *(\d\.\d{1,3}\.\d{1,3})/m.exec(failure)?.[1] ?? "no status";
  await inbound.bounced(claim.requestId, claim.delivery, `The mail came back (${status}).`);
  return true;
}
