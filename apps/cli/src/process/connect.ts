import { Client, callRoute } from "@holdpoint/client";
import { HoldpointError, type Page, parse, tenantName } from "@holdpoint/core";
import { NodeTransport } from "@holdpoint/holdpoint/node-transport";
import { readDevFile } from "@holdpoint/setup/dev-files";

/** The tenant that HOLDPOINT_TENANT names, which is also how `--tenant` gets here. */
export function chosenTenant(): string | undefined {
  return parse(tenantName.optional(), process.env.HOLDPOINT_TENANT || undefined, "The tenant");
}

/**
 * Connects to the server in HOLDPOINT_URL, or else to the server that `holdpoint dev` runs in this folder.
 * It acts inside the chosen tenant.
 */
export function connect(): { client: Client; transport: NodeTransport } {
  const { HOLDPOINT_URL: given, HOLDPOINT_KEY, HOLDPOINT_ADMIN_KEY, PORT } = process.env;
  const url = given || readDevFile("url") || `http://127.0.0.1:${PORT || 4650}`;
  // The dev server's API key must never be sent to a server that HOLDPOINT_URL names.
  const key = HOLDPOINT_KEY || HOLDPOINT_ADMIN_KEY || (given ? undefined : readDevFile("admin-key"));
  if (!key) {
    throw new HoldpointError(
      "unauthorized",
      "There is no key: run `holdpoint dev` in this folder, or set HOLDPOINT_URL and HOLDPOINT_KEY.",
    );
  }
  const tenant = chosenTenant();
  const transport = new NodeTransport({ url, key }, tenant ? { "holdpoint-tenant": tenant } : {});
  return { client: new Client(transport), transport };
}

/** A command that the reader can paste. It keeps the tenant in which this one acts. */
export function commandLine(words: string): string {
  const tenant = chosenTenant();
  return `holdpoint ${words}${tenant ? ` --tenant ${tenant}` : ""}`;
}

/** Reads a list page by page, up to `limit` items. */
export async function readList<Item>(path: string, query: object = {}, limit = Infinity): Promise<Item[]> {
  const { transport } = connect();
  const items: Item[] = [];
  for (let cursor: string | null | undefined; cursor !== null && items.length < limit; ) {
    const page: Page<Item> = await callRoute(transport, path, {
      query: { ...query, ...(cursor && { cursor }), limit: Math.min(500, limit - items.length) },
    });
    items.push(...page.data);
    cursor = page.next;
  }
  return items;
}
