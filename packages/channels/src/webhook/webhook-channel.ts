import { HoldpointError, type LetterContent, messageOf } from "@holdpoint/core";
import { type Channel, DeliveryError, type Letter, type Notice, type SendContext } from "../channel.ts";
import { postSigned, webhookSigner } from "./post.ts";

export interface WebhookOptions {
  /** The URL for requests that name no recipient. */
  url?: string;
  secret?: string;
  /** The only hosts that any other URL may name: `host`, `host:port` or `*.domain`. */
  allowedHosts?: readonly string[];
  /** Repeats the signature under the `svix-*` names, which HumanLayer's receivers read. */
  svixHeaders?: boolean;
}

export interface WebhookChannel extends Channel {
  readAddress(address: string): string;
  /** Posts any JSON, signed, to an allowed address or else to the operator's URL. */
  deliver(to: { id: string; address?: string }, payload: object, signal: AbortSignal): Promise<void>;
}

/** The receiver answers by posting JSON to `answerUrl`, or passes that link on to a person. */
export function webhookChannel({
  url,
  secret,
  allowedHosts = [],
  svixHeaders,
}: WebhookOptions): WebhookChannel {
  const signer = url || secret ? webhookSigner(secret ?? "") : undefined;
  // `fetch` refuses a URL with credentials, so every delivery would fail.
  if (url && (new URL(url).username || new URL(url).password)) {
    throw new HoldpointError(
      "bad_setting",
      "A webhook's URL cannot hold a user or password: take them out, and have the receiver check the signature.",
    );
  }

  function readAddress(address: string): string {
    const target = URL.canParse(address) ? new URL(address) : undefined;
    if (!target || !/^https?:$/.test(target.protocol) || target.username || target.password) {
      throw new HoldpointError("invalid", "Give an http or https URL without a user or password.");
    }
    if (!allowedHosts.some((allowed) => matches(allowed.toLowerCase(), target))) {
      throw new HoldpointError(
        "invalid",
        `${target.host} is not allowed: add it to HOLDPOINT_ALLOWED_HOSTS.`,
      );
    }
    if (!signer) throw new HoldpointError("invalid", "Nothing can be signed: set HOLDPOINT_WEBHOOK_SECRET.");
    return target.href;
  }

  async function deliver(
    { id, address }: { id: string; address?: string },
    payload: object,
    signal: AbortSignal,
  ): Promise<void> {
    let target = url;
    try {
      // The address is checked again, because the operator may have removed its host from the list since it was stored.
      if (address !== undefined) target = readAddress(address);
    } catch (error) {
      throw new DeliveryError(messageOf(error), { permanent: true });
    }
    if (!signer || !target) throw new DeliveryError("HOLDPOINT_WEBHOOK_URL is not set.", { permanent: true });
    await postSigned(signer, { url: target, id, payload, svixHeaders }, signal);
  }

  return {
    name: "webhook",
    address: "An http or https URL on an allowed host",
    defaultRoute: url ? {} : undefined,
    readAddress,
    deliver,
    send(notice: Notice, { signal }: SendContext): Promise<void> {
      const { request, reason, humanId, link, note } = notice;
      const data = { request, humanId, note, answerUrl: link };
      // The time of a reminder, an escalation or an edit is not known here, so the time of this attempt is used.
      const timestamp = reason === "opened" ? request.createdAt : new Date().toISOString();
      return deliver(notice, { type: `request.${reason}`, timestamp, data }, signal);
    },
    post: (letter: Letter, { signal }: SendContext): Promise<void> =>
      deliver(letter, payloadOf(letter.content), signal),
  };
}

/** An entry without a port allows only the scheme's default port. */
function matches(allowed: string, { host }: URL): boolean {
  return allowed.startsWith("*.") ? host.endsWith(allowed.slice(1)) : host === allowed;
}

function payloadOf(content: LetterContent): object {
  switch (content.type) {
    case "thread_ended": {
      const { thread } = content;
      return { type: `thread.${thread.status}`, timestamp: thread.updatedAt, data: { thread } };
    }
    case "request_settled":
      return {
        type: "request.settled",
        timestamp: content.request.settledAt,
        data: { request: content.request },
      };
    case "text":
      return { type: "message", timestamp: new Date().toISOString(), data: { text: content.text } };
    case "json":
      return content.body;
  }
}
