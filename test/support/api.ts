import { createClient } from "holdpoint";
import { expect } from "vitest";

export const adminKey = "an-admin-key-that-is-only-for-tests";

/** A server as its users reach it, with the admin's key unless another is given. */
export function reach(url: string, { key: ownKey = adminKey, tenant = undefined } = {}) {
  const client = createClient({ url, key: ownKey });

  async function api(method: string, path: string, body?: unknown, { key = ownKey, headers = {} } = {}) {
    const response = await fetch(url + path, {
      method,
      headers: {
        ...(key && { authorization: `Bearer ${key}` }),
        ...(tenant && { "holdpoint-tenant": tenant }),
        "content-type": "application/json",
        ...headers,
      },
      body: body === undefined || typeof body === "string" ? body : JSON.stringify(body),
    });
    // This stream never ends by itself.
    const text =
      response.ok && path === "/v1/changes" ? String(await response.body.cancel()) : await response.text();
    const isJson = response.headers.get("content-type")?.startsWith("application/json");
    return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(text) : text };
  }

  async function all(path: string) {
    const items = [];
    for (let cursor = ""; cursor !== null; ) {
      const { body } = await api("GET", `${path}${path.includes("?") ? "&" : "?"}limit=500&cursor=${cursor}`);
      items.push(...body.data);
      cursor = body.next;
    }
    return items;
  }

  /** Waits until a thread has this many pending requests. */
  async function pendingOf(threadId: string, count: number) {
    let requests = [];
    await expect
      .poll(async () => (requests = await all(`/v1/requests?status=pending&threadId=${threadId}`)))
      .toHaveLength(count);
    return requests;
  }

  return {
    url,
    api,
    all,
    pendingOf,
    client: tenant ? client.forTenant(tenant) : client,
    /** The same server, as the same caller inside a tenant. */
    inTenant: (name: string) => reach(url, { key: ownKey, tenant: name }),
    /** The same server, as the holder of a key or a token. */
    as: (key: string) => reach(url, { key }),
    /** The same server, as one of the application's users. */
    async user(humanId: string, grant = {}) {
      const { body } = await api("POST", "/v1/tokens", { humanId, agents: ["support"], ...grant });
      return { ...reach(url, { key: body.token }), token: body.token };
    },
    pending: async (threadId: string) => (await pendingOf(threadId, 1))[0],
    events: (threadId: string) => all(`/v1/threads/${threadId}/events`),
    answer: (requestId: string, body: object, key?: string) =>
      api("POST", `/v1/requests/${requestId}/answer`, body, { key }),
    key: async (role: string, humanId?: string) =>
      (await api("POST", "/v1/keys", { role, humanId })).body.key,
    /** Waits for a status, and returns the thread. */
    async until(threadId: string, status: string) {
      let thread: object;
      await expect
        .poll(async () => (thread = (await api("GET", `/v1/threads/${threadId}`)).body))
        .toMatchObject({ status });
      return thread;
    },
  };
}
