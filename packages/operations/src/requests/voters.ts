import type { Sender } from "@holdpoint/channels";
import { type Human, needsIdentity, type RequestState, type Voter, voterFor } from "@holdpoint/core";
import type { Store } from "@holdpoint/store";
import { type Caller, isUser, nameOf } from "../access/caller.ts";

// Works out who is answering. Groups are read at the time of the answer, so leaving a group takes effect immediately.

/** Identifies the holder of a link, or of a mail's token. A rule may name someone who has never been in the directory. */
export async function voterOfHuman(store: Store, id: string): Promise<Voter> {
  const human = await store.humans.find(id);
  if (human) return voterFor(human);
  return (await store.removals.find(id)) ? { id: `removed:${id}`, stranger: true } : { id };
}

export async function voterOfCaller(store: Store, caller: Caller): Promise<Voter> {
  const id = nameOf(caller);
  if (caller.role === "admin") return { id, admin: true };
  const human = await store.humans.find(id);
  // A user is no approver, and so may answer only where a rule names them or one of their groups.
  return { ...(human ? voterFor(human) : { id }), stranger: isUser(caller) || undefined };
}

/** Finds the human who has this address. An address that several humans share identifies nobody. */
export async function humanAt(
  { humans }: Store,
  channel: string,
  address: string,
): Promise<Human | undefined> {
  const owners = await humans.at({ channel, address });
  return owners.length === 1 ? owners[0] : undefined;
}

export async function voterOfSender(
  store: Store,
  request: RequestState,
  channel: string,
  sender: Sender,
): Promise<Voter> {
  const delivery = "delivery" in sender ? request.deliveries[sender.delivery] : undefined;
  if (delivery?.humanId !== undefined) return voterOfHuman(store, delivery.humanId);
  const address = "address" in sender ? sender.address : delivery?.routes[0]?.address;
  const name = `${channel}:${address ?? "unknown"}`;
  const human = address === undefined ? undefined : await humanAt(store, channel, address);
  if (human) return { id: human.id, aliases: [...(voterFor(human).aliases ?? []), name] };

  // Someone outside the directory may answer only if the notice went to their own address, or to an `open` place that
  // an outside agent chose.
  const isAsked = request.deliveries.some(({ humanId, routes: [route] }) => {
    if (humanId !== undefined || route?.channel !== channel || route.place === "shared") return false;
    return route.address === address || route.place === "open";
  });
  return { id: name, stranger: !isAsked || needsIdentity(request.rule) };
}
