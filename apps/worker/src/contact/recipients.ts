import type { Channels } from "@holdpoint/channels";
import { type Human, needsIdentity, type Recipient, type RequestState, type Route } from "@holdpoint/core";
import type { Store } from "@holdpoint/store";

/** Finds the recipients for one stage of a request: its opening, or an escalation. */
export async function findRecipients(
  store: Store,
  channels: Channels,
  request: RequestState,
  stage: number,
): Promise<Recipient[]> {
  const { rule } = request;
  if (stage === 0 && request.recipients) return request.recipients;
  const defaults = channels.defaultRoutes();
  const lastResort: Route[] = defaults.length === 0 && channels.find("log") ? [{ channel: "log" }] : [];
  const isEligible = ({ humanId = "" }: Recipient): boolean => !rule.barred?.includes(humanId);
  const names = stage === 0 ? rule.from : rule.escalate?.[stage - 1]?.to;

  if (names === undefined) {
    // A shared mailbox or a webhook cannot say who answered. If the rule needs to know, each human is notified too.
    const common = defaults.map((route) => ({ routes: [route] }));
    if (common.length > 0 && (!needsIdentity(rule) || defaults.some(({ place }) => place === "shared")))
      return common;
    const reachable = (await store.humans.reachable()).map(recipientOf);
    const all = [...common, ...reachable.filter(isEligible)];
    return all.length > 0 ? all : [{ routes: lastResort }];
  }

  const named = (await lookUp(store, names)).filter(isEligible);
  // A human without routes can get a personal link only through the operator's webhook or the log.
  const personal = [...defaults.filter(({ address }) => address === undefined), ...lastResort];
  const common = defaults
    .filter(({ address }) => address !== undefined)
    .map((route) => ({ routes: [route] }));
  const direct = named.filter(({ routes }) => routes.length > 0);
  if (direct.length > 0 && direct.length === named.length) return direct;
  if (personal.length === 0 && common.length > 0) return [...direct, ...common];
  const all = [
    ...named.map((one) => (one.routes.length > 0 ? one : { ...one, routes: personal })),
    ...common,
  ];
  return all.length > 0 ? all : [{ routes: [] }];
}

function recipientOf({ id, channels = [] }: Pick<Human, "id" | "channels">): Recipient {
  return { humanId: id, routes: channels };
}

async function lookUp({ humans }: Store, names: readonly string[]): Promise<Recipient[]> {
  const ids = names.filter((name) => !name.includes(":"));
  const direct = await Promise.all(ids.map(async (id) => (await humans.find(id)) ?? { id }));
  const inGroups = await humans.named(names.filter((name) => name.includes(":")));
  const members = inGroups.filter(({ id }) => !ids.includes(id)).sort((a, b) => (a.id < b.id ? -1 : 1));
  return [...direct, ...members].map(recipientOf);
}
