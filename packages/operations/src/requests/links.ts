import type { LinkClaim } from "@holdpoint/channels";
import {
  type AnswerBody,
  HoldpointError,
  mayAnswer,
  needsIdentity,
  type RequestView,
  type Voter,
  viewOfRequest,
} from "@holdpoint/core";
import type { Store } from "@holdpoint/store";
import { noFile, storeOfRequest } from "@holdpoint/store";
import type { OpenFile } from "../files.ts";
import { type ById, defineOperation, type Services } from "../operation.ts";
import { takeAnswer } from "./answer.ts";
import { voterOfHuman } from "./voters.ts";

export const createAnswerLink = defineOperation({
  roles: [],
  async run(
    { store, links, publicUrl }: Services,
    _caller,
    { id, humanId }: ById & { humanId?: string },
  ): Promise<string> {
    const { rule } = await store.requests.get(id);
    if (humanId === undefined && needsIdentity(rule)) {
      throw new HoldpointError("invalid", "It matters who answers this request, so give a humanId.");
    }
    return links.url(publicUrl, { requestId: id, humanId });
  },
});

// The holder of an answer link has no API key. What they may do follows from the link's claim, once that is verified.

async function voterOfLink(store: Store, { humanId }: LinkClaim): Promise<Voter> {
  return humanId === undefined ? { id: "link" } : voterOfHuman(store, humanId);
}

export async function getLinkedRequest(
  services: Services,
  claim: LinkClaim,
): Promise<{ request: RequestView; voterId: string }> {
  const store = await storeOfRequest(services.store, claim.requestId);
  const voter = await voterOfLink(store, claim);
  const request = await store.requests.get(claim.requestId);
  if (mayAnswer(request, voter)) return { request: viewOfRequest(request), voterId: voter.id };
  throw new HoldpointError("forbidden", "You are not among those who may answer this request.");
}

export async function readLinkedFile(services: Services, claim: LinkClaim, id: string): Promise<OpenFile> {
  const { request } = await getLinkedRequest(services, claim);
  const file = request.files?.find((shown) => shown.id === id);
  if (!file) throw noFile(id);
  return { ...file, chunks: services.store.forTenant(request.tenant).files.chunksOf(file) };
}

/** `via` is "web" for the answer page's form, and "link" for JSON. */
export async function answerByLink(
  services: Services,
  claim: LinkClaim,
  via: "web" | "link",
  answer: AnswerBody,
): Promise<RequestView> {
  const store = await storeOfRequest(services.store, claim.requestId);
  return viewOfRequest(
    await takeAnswer(store, claim.requestId, await voterOfLink(store, claim), via, answer),
  );
}
