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

/** Sends texts to one number, in the format that the number can receive at the moment. */
interface TextWriter extends Format {
  write(text: string, more?: Record<string, string>): Promise<void>;
}

const formats = {
  sms: { length: 1_600 },
  // WhatsApp hides the characters that it reads as emphasis.
  whatsapp: { length: 1_600, unsafe: /[*~`]|(?<![a-z\d])_|_(?![a-z\d])/gi },
  // A filled template holds 1,024 characters, including its own words. A variable cannot have consecutive spaces.
  template: { length: 800, unsafe: /[*~`]|(?<![a-z\d])_|_(?![a-z\d])|(?<=\s)\s|[^\S ]/gi },
} satisfies Record<string, Format>;
const partsOfResult = 4;

export function twilioChannel({ name, account, from, template }: TwilioOptions): Channel {
  const prefix = name === "whatsapp" ? "whatsapp:" : "";

  async function writerFor(address: string | undefined, { notes, signal }: SendContext): Promise<TextWriter> {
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
      const writer = await writerFor(notice.address, context);
      const text = requestText(notice, await issueCode(context, notice.request), writer);
      const query = new URLSearchParams({ request: notice.request.id, delivery: String(notice.delivery) });
      // The fragment asks Twilio to retry, and is not part of what it signs.
      await writer.write(text, { StatusCallback: `${context.inboundUrl}/status?${query}#rc=3&rp=all` });
    },
    async post(letter: Letter, context: SendContext): Promise<void> {
      const { length, write } = await writerFor(letter.address, context);
      const parts = split(visible(textOfLetter(letter.content)), { length, count: partsOfResult });
      await sendParts(letter.id, parts, context, write);
    },
    receive: (incoming, inbound) => receive(incoming, inbound, account, prefix),
    maxBodyBytes: 64 * 1024,
  };
}
