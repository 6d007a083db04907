import type { Notice } from "@holdpoint/channels";
import {
  type Delivery,
  effectsOfRequest,
  needsIdentity,
  type RequestEffect,
  type RequestEvent,
  type RequestState,
  receipt,
  reduceRequest,
  viewOfRequest,
} from "@holdpoint/core";
import { backoffMs } from "@holdpoint/runtime";
import { clock, shortfallOfRequest } from "@holdpoint/store";
import type { Logger } from "pino";
import type { Driver, Outcome } from "../driver.ts";
import type { ChannelSender } from "./channel-sender.ts";
import { findRecipients } from "./recipients.ts";

/** A recipient's last route is retried for about 25 minutes. Earlier routes get only a few seconds. */
const tries = { lastRoute: 40, earlierRoute: 3 };
const maxWaitBeforeNextRouteMs = 60_000;

/** Runs the effects of requests: sending notices, reminding, escalating and expiring. */
export class RequestDriver implements Driver<RequestState, RequestEvent, RequestEffect> {
  readonly reduce = reduceRequest;
  readonly effectsOf = effectsOfRequest;
  readonly kindOf = (effect: RequestEffect): "check" | "plain" =>
    effect.type === "deliver" ? "plain" : "check";
  private readonly sender: ChannelSender;
  private readonly logger: Logger;

  constructor(sender: ChannelSender, logger: Logger) {
    this.sender = sender;
    this.logger = logger;
  }

  async run(
    effect: RequestEffect,
    request: RequestState,
    signal: AbortSignal,
  ): Promise<Outcome<RequestEvent>> {
    const at = clock.now();
    switch (effect.type) {
      case "expire":
        return { events: [{ type: "request_expired", at }] };
      case "remind":
        return { events: [{ type: "reminder_due", at }] };
      case "find_recipients":
        return { events: await this.find(request, effect.stage) };
      case "deliver":
        return this.deliver(request, effect.index, effect.delivery, signal);
    }
  }

  /**
   * Finds a new request's recipients. A failure is ignored, so that it cannot delay the thread that asks. The
   * `find_recipients` effect is then still due, and reports the error.
   */
  firstEvents(request: RequestState): Promise<RequestEvent[]> {
    return this.find(request, 0).catch(() => []);
  }

  private async find(request: RequestState, stage: number): Promise<RequestEvent[]> {
    const { store, options } = this.sender;
    const { tenant } = request;
    const recipients = await findRecipients(
      store.forTenant(tenant),
      options.channels.forTenant(tenant),
      request,
      stage,
    );
    if (stage === 0) await this.warnOfShortfall(request);
    return [{ type: "recipients_found", at: clock.now(), stage, recipients }];
  }

  private async warnOfShortfall({ id: requestId, tenant, threadId, rule }: RequestState): Promise<void> {
    if (threadId === undefined || !needsIdentity(rule)) return;
    const store = this.sender.store.forTenant(tenant);
    const shortfall = await shortfallOfRequest(
      store.records,
      { threadId, rule },
      await store.approvers(rule),
    );
    if (shortfall)
      this.logger.warn({ requestId, tenant, threadId }, `A request may wait for ever. ${shortfall}`);
  }

  private async deliver(
    request: RequestState,
    index: number,
    delivery: Delivery,
    signal: AbortSignal,
  ): Promise<Outcome<RequestEvent>> {
    const { routes, round } = delivery;
    const result = await this.sender.send(
      `${request.id}-${index}`,
      routes[0],
      signal,
      (channel, context, serverUrl) =>
        channel.send(this.noticeOf(request, index, delivery, serverUrl), context),
    );
    if ("waitUntil" in result) return result;
    const about = { at: clock.now(), index, round };
    if ("sent" in result)
      return {
        events: [{ type: "delivery_succeeded", ...about, receipt: receipt.safeParse(result.sent).data }],
      };

    const { error, permanent, retryAfterMs } = result;
    const failures = delivery.attempts + 1;
    const waitMs = backoffMs(failures, retryAfterMs);
    const hasNext = routes.length > 1 && request.status === "pending";
    const giveUp =
      permanent ||
      (hasNext
        ? failures >= tries.earlierRoute || waitMs > maxWaitBeforeNextRouteMs
        : failures >= tries.lastRoute);
    const { id: requestId, tenant, threadId } = request;
    this.logger.warn(
      { requestId, tenant, threadId, channel: routes[0]?.channel, giveUp },
      `A notice was not sent: ${error}`,
    );
    const retryAt = giveUp ? undefined : about.at + waitMs;
    return { events: [{ type: "delivery_failed", ...about, error, retryAt }] };
  }

  private noticeOf(request: RequestState, index: number, delivery: Delivery, serverUrl: string): Notice {
    const {
      humanId,
      reason,
      note,
      routes: [route],
    } = delivery;
    const mayLink = route?.place !== "shared" && (humanId !== undefined || !needsIdentity(request.rule));
    return {
      id: `${request.id}-${index}-${delivery.round}`,
      request: viewOfRequest(request),
      delivery: index,
      reason,
      note,
      humanId,
      address: route?.address,
      context: route?.context,
      receipt: delivery.receipt,
      link: mayLink
        ? this.sender.options.links.url(serverUrl, { requestId: request.id, humanId })
        : undefined,
      page: `${serverUrl}/#/requests/${request.id}${request.tenant ? `?tenant=${encodeURIComponent(request.tenant)}` : ""}`,
    };
  }
}
