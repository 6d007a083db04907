import type { SendMailOptions } from "nodemailer";
import { z } from "zod";
import { DeliveryError } from "../channel.ts";

const smtpError = z.object({ code: z.string().optional(), responseCode: z.number().optional() });

/** Sends one mail to one address, on a connection of its own. */
export async function sendMail(url: string, mail: SendMailOptions): Promise<void> {
  const { createTransport } = await import("nodemailer");
  const transport = createTransport({ url, disableFileAccess: true, disableUrlAccess: true });
  try {
    await transport.sendMail(mail);
  } catch (error) {
    // Only the codes are reported, because the server's message quotes the address and agents can read delivery errors.
    const { code = "no answer", responseCode } = smtpError.safeParse(error).data ?? {};
    // Errors of the connection or the password are retried, because the operator can fix them in the meantime. Code 530
    // means that the server wants a password.
    const isMail = (code === "EENVELOPE" || code === "EMESSAGE") && responseCode !== 530;
    const hint = isMail ? "Check the addresses." : "Check SMTP_URL.";
    throw new DeliveryError(`The mail was not taken (${[code, responseCode].join(" ").trim()}). ${hint}`, {
      // If there is no response code, nodemailer itself refused the mail.
      permanent: isMail && (responseCode ?? 500) >= 500,
    });
  } finally {
    // With `?pool=true` in the URL, the connection would stay open.
    transport.close();
  }
}
