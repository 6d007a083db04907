import { expect } from "vitest";
import { pdf } from "../files/scene.ts";
import { report, shop } from "../support/shop.ts";

export const embedder = { name: "flat", embed: async (texts) => texts.map(() => new Float32Array([1, 0])) };

/** The agent `support` stops for a refund, `echo` repeats its input, and `keeper` makes the call that is its input. */
export function agents() {
  const support = shop();
  const keeper = shop({
    name: "keeper",
    script: [({ messages }) => JSON.parse(messages[0].text), report],
    memory: { scope: "agent", embedder },
  });
  return {
    ran: support.ran,
    agents: [support.agent, shop({ name: "echo", script: report }).agent, keeper.agent],
  };
}

export function a2hMessage(message) {
  return {
    apiVersion: "proto.a2h.dev/v1alpha1",
    kind: "Message",
    metadata: { uid: "message" },
    spec: { message },
  };
}

/** Gives a tenant one of everything. Whatever holds words holds `mark`. */
export async function furnish(tenant, mark) {
  const { client, api } = tenant;
  await client.putHuman({ id: "human", name: mark });
  const file = await client.upload(pdf(`${mark}.pdf`));
  await client.start("support", mark, {
    id: "waiting",
    files: [file.id],
    requester: "uma",
    metadata: { mark },
  });
  await (await client.start("echo", mark, { id: "ended", requester: "uma" })).result();
  await (await client.start("keeper", { tool: "remember", args: { text: mark } })).result();
  const made = [
    await api("POST", "/v1/keys", { role: "producer", name: mark }),
    await api("POST", "/v1/requests", { kind: "question", message: mark }),
    await api("POST", "/humanlayer/v1/function_calls", {
      run_id: mark,
      call_id: "call",
      spec: { fn: mark, kwargs: {} },
    }),
    await api("POST", "/humanlayer/v1/contact_requests", {
      run_id: mark,
      call_id: "contact",
      spec: { msg: mark },
    }),
    await api("POST", "/a2h/messages", a2hMessage(mark)),
  ];
  expect(made.filter(({ status }) => status >= 300).map(({ body }) => body)).toEqual([]);
  const request = await tenant.pending("waiting");
  await expect
    .poll(async () => (await tenant.all("/v1/requests")).filter(({ delivery }) => delivery === "pending"))
    .toEqual([]);
  return { file: file.id, key: made[0].body.id, question: made[1].body.id, request: request.id };
}
