import { HoldpointError, visible } from "@holdpoint/core";
import { type Channel, DeliveryError, type Letter, type Notice, type SendContext } from "../channel.ts";
import { sendParts, split } from "../parts.ts";
import { textOfLetter } from "../wording.ts";
import { type Account, createMessage } from "./api.ts";
import { issueCode } from "./codes.ts";
import { numberHint, readNumber } from "./numbers.ts";
import { isInWindow, receive } from "./receive.ts";
import { type Format, requestText } from "./request-text.ts";

export interface TwilioOptions {
  name: "sms" | "whatsapp";
  account: Account;
  /** A number, or the SID of a Messaging Service. */
  from: string;
  /** The SID of an approved WhatsApp template with one variable. */
  template?: string;
}

/** How a text gets to one number just now. */
interface Line extends Format {
  write(text: string, more?: Record<string, string>): Promise<void>;
}

const formats = {
  sms: { length: 1_600 },
  // WhatsApp hides the marks that it takes for emphasis.
  whatsapp: { length: 1_600, unsafe: /[*~`]|(?<![a-z\d])_|_(?![a-z\d])/gi },
  // A filled template holds 1,024 characters, its own words included, and a variable no run of spaces.
  template: { length: 800, unsafe: /[*~`]|(?<![a-z\d])_|_(?![a-z\d])|(?<=\s)\s|[^\S ]/gi },
} satisfies Record<string, Format>;
const partsOfResult = 4;

export function twilioChannel({ name, account, from, template }: TwilioOptions): Channel {
  const prefix = name === "whatsapp" ? "whatsapp:" : "";

  async function lineTo(address: string | undefined, { notes, signal }: SendContext): Promise<Line> {
    const number = readNumber(address ?? "");
    if (!number) throw new DeliveryError(`${numberHint}.`, { permanent: true });
    const sender: Record<string, string> = from.startsWith("MG")
      ? { MessagingServiceSid: from }
      : { From: prefix + from };
    const create = (fields: Record<string, string>): Promise<void> =>
      createMessage(account, { To: prefix + number, ...sender, ...fields }, signal);

    if (name === "sms" || (await isInWindow(notes, number)))
      return { ...formats[name], write: (text, more) => create({ Body: text, ...more }) };
    if (!template) {
      const why = "They have not written on WhatsApp for 24 hours, so it takes a template";
      throw new DeliveryError(`${why}: set TWILIO_WHATSAPP_TEMPLATE.`, { permanent: true });
    }
    return {
      ...formats.template,
      write: (text, more) => {
        const variables = JSON.stringify({ 1: text.replace(/\s+/g, " ") });
        return create({ ContentSid: template, ContentVariables: variables, ...more });
      },
    };
  }

  return {
    name,
    address: "A phone number with its country code",
    readAddress(address: string): string {
      const number = readNumber(address);
      if (number) return number;
      throw new HoldpointError("invalid", `${numberHint}.`);
    },
    async send(notice: Notice, context: SendContext): Promise<void> {
      const line = await lineTo(notice.address, context);
      const text = requestText(notice, await issueCode(context, notice.request), line);
      const query = new URLSearchParams({ request: notice.request.id, delivery: String(notice.delivery) });
      // The fragment asks Twilio to retry, and is not part of what it signs.
      await line.write(text, { StatusCallback: `${context.inboundUrl}/status?${query}#rc=3&rp=all` });
    },
    async post(letter: Letter, context: SendContext): Promise<void> {
      const { length, write } = await lineTo(letter.address, context);
      const parts = split(visible(textOfLetter(letter.content)), { length, count: partsOfResult });
      await sendParts(letter.id, parts, context, write);
    },
    receive: (incoming, inbound) => receive(incoming, inbound, account, prefix),
    maxBodyBytes: 64 * 1024,
  };
}
