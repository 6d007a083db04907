import type { ConversationMessage } from "@holdpoint/channels";
import type { Store } from "@holdpoint/store";
import { humanAt } from "../requests/voters.ts";

/** No more tenants than this are considered for one address. */
const tenantsPerAddress = 100;

/**
 * Works out which tenant a person's message is for, among those that list their address. That is the one which the
 * message names, as in "acme: …", or else the one that has the conversation, or else the only one. If the address is also
 * listed outside any tenant, it goes there. Otherwise this returns the tenants between which the sender must choose.
 */
export async function tenantOfSender(
  store: Store,
  channel: string,
  { address, text }: ConversationMessage,
  threadId: string,
): Promise<{ tenant?: string } | { choices: string[] }> {
  const listing = await tenantsListing(store, channel, address);
  const choices = listing.filter((tenant) => tenant !== undefined);
  if (choices.length === 0) return {};
  const continued = await those(listing, (tenant) =>
    store.forTenant(tenant).records.read(`thread:${threadId}`),
  );
  const candidates = [namedIn(text, choices), continued, listing].find(({ length }) => length > 0) ?? [];
  if (candidates.length > 1 && !candidates.includes(undefined)) return { choices };
  return { tenant: candidates[0] };
}

/** The sender's tenants that a message names, as in "acme: …". */
export async function tenantsNamed(
  store: Store,
  channel: string,
  { address, text }: Pick<ConversationMessage, "address" | "text">,
): Promise<string[]> {
  const listing = await tenantsListing(store, channel, address);
  return namedIn(
    text,
    listing.filter((tenant) => tenant !== undefined),
  );
}

function namedIn(text: string, tenants: string[]): string[] {
  // In a mail, the first of these is the subject.
  const openings = text.trimStart().split(/\n\s*/, 2);
  return tenants.filter((tenant) => openings.some((line) => line.startsWith(`${tenant}: `)));
}

/** If any tenant lists the address, `undefined` stands for the directory outside them. */
async function tenantsListing(
  store: Store,
  channel: string,
  address: string,
): Promise<(string | undefined)[]> {
  const indexed = await store.humans.tenantsAt({ channel, address }, tenantsPerAddress);
  if (indexed.length === 0) return [];
  return those([undefined, ...indexed], (tenant) => humanAt(store.forTenant(tenant), channel, address));
}

async function those<Item>(items: Item[], test: (item: Item) => Promise<unknown>): Promise<Item[]> {
  const results = await Promise.all(items.map(test));
  return items.filter((_, index) => results[index]);
}
