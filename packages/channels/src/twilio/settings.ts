import { HoldpointError, webAddress } from "@holdpoint/core";
import { z } from "zod";
import type { Channel } from "../channel.ts";
import { type Environment, readEnvironment, requireSettings } from "../environment.ts";
import { numberHint, readNumber } from "./numbers.ts";
import { twilioChannel } from "./twilio-channel.ts";

const sid = (prefix: string): z.ZodString =>
  z.string().regex(new RegExp(`^${prefix}[0-9a-fA-F]{32}$`), `Give ${prefix} and 32 hex digits`);

/** A number, or the SID of a Messaging Service. */
const sender = z
  .string()
  .transform((given) => sid("MG").safeParse(given).data ?? readNumber(given))
  .pipe(z.string(numberHint));

const settings = z.object({
  TWILIO_ACCOUNT_SID: sid("AC").optional(),
  TWILIO_AUTH_TOKEN: z.string().trim().optional(),
  TWILIO_SIGNING_KEY: z.string().trim().optional(),
  TWILIO_SMS_FROM: sender.optional(),
  TWILIO_WHATSAPP_FROM: sender.optional(),
  TWILIO_WHATSAPP_TEMPLATE: sid("HX").optional(),
  TWILIO_API_URL: webAddress.optional(),
});

export function twilioFromEnvironment(env: Environment): Channel[] {
  const given = readEnvironment(settings, env);
  if (Object.keys(given).length === 0) return [];
  const needed = requireSettings("Twilio", given, ["TWILIO_ACCOUNT_SID", "TWILIO_AUTH_TOKEN"]);
  const { TWILIO_SMS_FROM: sms, TWILIO_WHATSAPP_FROM: whatsapp, TWILIO_WHATSAPP_TEMPLATE: template } = given;
  if (template) requireSettings("WhatsApp", given, ["TWILIO_WHATSAPP_FROM"]);
  if (!sms && !whatsapp) {
    const hint = "set TWILIO_SMS_FROM or TWILIO_WHATSAPP_FROM too";
    throw new HoldpointError("bad_setting", `Twilio is only partly set up: ${hint}.`);
  }
  const account = {
    sid: needed.TWILIO_ACCOUNT_SID,
    token: needed.TWILIO_AUTH_TOKEN,
    signingKey: given.TWILIO_SIGNING_KEY,
    apiUrl: (given.TWILIO_API_URL ?? "https://api.twilio.com").replace(/\/+$/, ""),
  };
  return [
    ...(sms ? [twilioChannel({ name: "sms", account, from: sms })] : []),
    ...(whatsapp ? [twilioChannel({ name: "whatsapp", account, from: whatsapp, template })] : []),
  ];
}
