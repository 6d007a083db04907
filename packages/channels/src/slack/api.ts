import {
  LogLevel,
  WebAPIHTTPError,
  WebAPIPlatformError,
  WebAPIRateLimitedError,
  WebClient,
} from "@slack/web-api";
import { DeliveryError } from "../channel.ts";

/** Makes one attempt at a call to Slack's Web API. */
export type SlackApi = <Result>(
  signal: AbortSignal,
  call: (client: WebClient) => Promise<Result>,
) => Promise<Result>;

/** Temporary failures on Slack's side, which are retried. */
const transientError =
  /^(internal_error|fatal_error|update_failed|service_unavailable|request_timeout|rate_?limited|message_limit_exceeded|org_login_required|team_added_to_org|external_channel_migrating)$/;
/** These errors are retried too, because the operator can fix the token in the meantime. */
const badToken =
  /^(invalid_auth|token_expired|token_revoked|account_inactive|not_allowed_token_type|missing_scope)$/;

const hints: Record<string, string> = {
  not_in_channel: "Invite the app to the channel.",
  channel_not_found: "Check the id, and invite the app if the channel is private.",
  missing_scope: "Give the app the scopes in its manifest, and install it again.",
};

export function slackApi(token: string, slackApiUrl: string | undefined): SlackApi {
  return async (signal, call) => {
    // Holdpoint schedules its retries in Redis, so the client must neither retry nor wait out a rate limit.
    const client = new WebClient(token, {
      slackApiUrl,
      retryConfig: { retries: 0 },
      rejectRateLimitedCalls: true,
      logLevel: LogLevel.ERROR,
      fetch: (url, init) => fetch(url, { ...init, redirect: "error", signal }),
    });
    try {
      return await call(client);
    } catch (error) {
      throw failureOf(error);
    }
  };
}

function failureOf(error: unknown): DeliveryError {
  if (error instanceof WebAPIRateLimitedError)
    return new DeliveryError("Slack's rate limit was reached.", {
      retryAfterMs: error.retryAfter * 1000,
      rateLimited: true,
    });
  if (error instanceof WebAPIHTTPError)
    return new DeliveryError(`Slack answered ${error.statusCode}.`, {
      rateLimited: error.statusCode === 429,
    });
  if (!(error instanceof WebAPIPlatformError)) return new DeliveryError("Slack could not be reached.");
  const code = error.data.error;
  // The client puts a body that is not JSON, such as a proxy's page, in place of the code.
  if (!/^\w{1,80}$/.test(code)) return new DeliveryError("Slack's answer could not be read.");
  const hint = hints[code] ?? (badToken.test(code) ? "Check SLACK_BOT_TOKEN." : "");
  return new DeliveryError(`Slack refused: ${code}. ${hint}`.trim(), {
    permanent: !transientError.test(code) && !badToken.test(code),
  });
}
