import {
  type Channel,
  type ConversationMessage,
  howToReply,
  type Inbound,
  interpret,
  type Opened,
  outcomeOf,
  type Reaction,
  type Refused,
  type Sender,
} from "@holdpoint/channels";
import {
  type AnswerBody,
  answerBody,
  cut,
  HoldpointError,
  isRefusal,
  needsIdentity,
  parse,
  type RequestState,
  type RequestView,
  type Route,
  refusalOf,
  type Voter,
  viewOfRequest,
} from "@holdpoint/core";
import { clock, postLetter, requestsSentTo, type Store, storeOfRequest } from "@holdpoint/store";
import type { Services } from "../operation.ts";
import { auditRefusal, takeAnswer } from "../requests/answer.ts";
import { voterOfSender } from "../requests/voters.ts";
import { converse } from "./conversations.ts";
import { tenantsNamed } from "./sender-tenant.ts";

/** Turns what one channel has received and verified into answers and messages, each in the tenant that it is for. */
export class ChannelInbound implements Inbound {
  readonly notes: Inbound["notes"];
  readonly inboundUrl: string;
  private readonly services: Services;
  private readonly store: Store;
  private readonly channel: string;

  constructor(services: Services, { name }: Channel) {
    this.services = services;
    this.store = services.store;
    this.channel = name;
    this.notes = services.store.notes;
    this.inboundUrl = `${services.publicUrl}/channels/${name}`;
  }

  /**
   * This is an arrow function so that a channel can destructure it, as it can from the context that a worker gives it.
   */
  readonly sign = (text: string): string => this.services.links.signFor(this.channel, text);

  open(requestId: string, sender: Sender): Promise<Opened | Refused> {
    return this.attempt(requestId, sender, async (request, voter) => {
      const refused = await this.refuseIfCannotAnswer(request, voter);
      if (refused) return refused;
      const person = { id: voter.id, name: (await this.storeOf(request).humans.find(voter.id))?.name };
      return { request: viewOfRequest(request), person, link: this.linkFor(request, sender) };
    });
  }

  async sentTo(address: string, text?: string): Promise<RequestView[]> {
    const { store, channel } = this;
    const sent = await requestsSentTo(store, `${channel}:${address}`, 100);
    const named =
      text === undefined || sent.length === 0 ? [] : await tenantsNamed(store, channel, { address, text });
    return sent
      .filter(({ tenant }) => named.length === 0 || named.some((name) => name === tenant))
      .map(viewOfRequest);
  }

  answer(requestId: string, sender: Sender, body: AnswerBody): Promise<Reaction> {
    return this.attempt(requestId, sender, (request, voter) => this.vote(request, voter, body));
  }

  reply(
    requestId: string,
    sender: Sender,
    text: string,
    revision: number,
    unexplained?: string,
  ): Promise<Reaction> {
    return this.attempt(requestId, sender, async (request, voter) => {
      const view = viewOfRequest(request);
      const answer = unexplained === undefined ? interpret(view, text) : undefined;
      if (answer) return this.vote(request, voter, { ...answer, revision });
      const refused = await this.refuseIfCannotAnswer(request, voter);
      if (refused) return refused;
      const words = [text, unexplained].filter(Boolean).join("\n");
      await auditRefusal(
        this.storeOf(request),
        requestId,
        voter.id,
        this.channel,
        `Unclear: ${cut(words, 200)}`,
      );
      return {
        refusal: "unclear",
        text: `That was not clear, so nothing has been decided. ${howToReply(view)}`,
      };
    });
  }

  async approvedByLink(requestId: string, personId: string, revision: number): Promise<boolean> {
    const request = await this.find(requestId).catch(asReaction);
    if ("refusal" in request || request.revision !== revision) return false;
    return request.votes.some(({ by, via }) => by === personId && (via === "web" || via === "link"));
  }

  converse(message: ConversationMessage): Promise<Reaction | undefined> {
    return converse(this.services, this, this.channel, message).catch(asReaction);
  }

  say(to: Omit<Route, "channel">, text: string): Promise<void> {
    return postLetter(this.store.records, { ...to, channel: this.channel }, { type: "text", text });
  }

  async bounced(requestId: string, index: number, error: string): Promise<void> {
    const event = {
      type: "delivery_bounced",
      at: clock.now(),
      index,
      channel: this.channel,
      error: cut(error, 300),
    } as const;
    await (await storeOfRequest(this.store, requestId)).requests
      .apply(requestId, () => event)
      .catch(asReaction);
  }

  async once(id: string, work: () => Promise<unknown>): Promise<void> {
    // The first try is still running and may fail, so the duplicate must not be acknowledged.
    if ((await this.store.notes.once(`${this.channel} ${id}`, work)) === "busy") {
      throw new HoldpointError("unavailable", "This message is being handled. Send it again in a moment.");
    }
  }

  /** Returns the sender's answer link. As in a notice, there is none if it could let the wrong person answer. */
  private linkFor({ id, rule, deliveries }: RequestState, sender: Sender): string | undefined {
    const delivery = "delivery" in sender ? deliveries[sender.delivery] : undefined;
    if (!delivery || delivery.routes[0]?.place === "shared") return undefined;
    const { humanId } = delivery;
    if (humanId === undefined && needsIdentity(rule)) return undefined;
    return this.services.links.url(this.services.publicUrl, { requestId: id, humanId });
  }

  private async attempt<Result>(
    requestId: string,
    sender: Sender,
    work: (request: RequestState, voter: Voter) => Promise<Result>,
  ): Promise<Result | Refused> {
    try {
      const request = await this.find(requestId);
      return await work(request, await voterOfSender(this.storeOf(request), request, this.channel, sender));
    } catch (error) {
      return asReaction(error);
    }
  }

  private async find(requestId: string): Promise<RequestState> {
    return (await storeOfRequest(this.store, requestId)).requests.get(requestId);
  }

  private storeOf({ tenant }: RequestState): Store {
    return this.store.forTenant(tenant);
  }

  private async vote(request: RequestState, voter: Voter, body: AnswerBody): Promise<Reaction> {
    const answer = parse(answerBody, body, "The answer");
    const after = viewOfRequest(
      await takeAnswer(this.storeOf(request), request.id, voter, this.channel, answer),
    );
    return { text: outcomeOf(after), pending: after.status === "pending" || undefined };
  }

  /**
   * Refuses and audits the attempt if no answer could be accepted, because of who the voter is or because it is too
   * late.
   */
  private async refuseIfCannotAnswer(request: RequestState, voter: Voter): Promise<Refused | undefined> {
    const via = this.channel;
    const refusal = refusalOf(request, { at: clock.now(), voter, via, answer: { decision: "reject" } });
    if (!refusal || refusal.code === "invalid_answer") return undefined;
    await auditRefusal(this.storeOf(request), request.id, voter.id, via, refusal.message);
    return { refusal: refusal.code, text: refusal.message };
  }
}

/** Turns a refusal into a reaction for the sender. An outage is rethrown, so that the sender's service retries. */
function asReaction(error: unknown): Refused {
  if (!isRefusal(error) || error.code === "unavailable") throw error;
  return { refusal: error.code, text: error.message };
}
