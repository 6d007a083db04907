import { createA2hClient } from "holdpoint";
import { expect, onTestFinished, test, vi } from "vitest";
import { dmarcPass, handIn, mime } from "../support/mail.ts";
import { shop } from "../support/shop.ts";
import { startOutside } from "./scene.ts";

async function startA2h() {
  const outside = await startOutside();
  vi.stubEnv("A2H_BASE_URL", `${outside.fleet.url}/a2h/`);
  vi.stubEnv("A2H_API_KEY", outside.key);
  onTestFinished(() => void vi.unstubAllEnvs());
  return { ...outside, a2h: createA2hClient({ runId: "run-1", pollMs: 20 }) };
}

test("the client asks for an approval and an answer, and takes up a wait after a restart", async () => {
  const { a2h, fleet, pending, hooks } = await startA2h();
  const spec = { fn: "deploy", kwargs: { tag: "v2" }, rule: { from: ["bo"] } };
  const crash = new AbortController();
  const wait = a2h.requestApproval(spec, { id: "deploy-v2", signal: crash.signal });
  const { id, from } = await pending();
  expect(from).toEqual(["bo"]);
  crash.abort();
  await expect(wait).rejects.toThrow(/abort/);
  await fleet.answer(id, { decision: "approve", comment: "Go" });
  expect(await a2h.requestApproval(spec, { id: "deploy-v2" })).toMatchObject({
    approved: true,
    comment: "Go",
  });
  await expect(a2h.requestApproval({ ...spec, fn: "drop" }, { id: "deploy-v2" })).rejects.toThrow(
    /used before/,
  );

  const answer = a2h.askHuman({ msg: "When?", subject: "Release" });
  const question = await pending();
  expect(question.subject).toBe("Release");
  await fleet.answer(question.id, { text: "Now" });
  expect((await answer).response).toBe("Now");
  await expect
    .poll(() => hooks["/a2h"].map(({ type }) => type).sort())
    .toEqual(["function_call.completed", "human_contact.completed"]);
});

test("a Message to a human gets a response that fits its schema", async () => {
  const { a2h, fleet, mail, hooks } = await startA2h();
  const status = a2h.sendMessage({
    agentMessage: "How many?",
    response_schema: { type: "integer" },
    channel_id: "ana",
  });
  const question = await mail.arrival("How many?", "ana@example.com");
  expect(await handIn(fleet, mime("A few", question))).toBe("invalid_answer");
  await handIn(fleet, mime("3", await mail.arrival("does not fit")));
  expect(await status).toMatchObject({ humanMessage: "3", response: 3 });
  await expect.poll(() => hooks["/a2h"]).toMatchObject([{ kind: "Message", status: { response: 3 } }]);
  await expect(a2h.sendMessage({ message: "Hi", channel_id: "nobody" })).rejects.toThrow(/no human's id/);
});

test("a NewConversation starts one thread, whose result goes to the webhook", async () => {
  const { a2h, fleet, hooks } = await startA2h();
  const spec = { user_message: "Hello", channel_id: "ticket-7", agent_name: "support", raw: { a: 1 } };
  const id = await a2h.startConversation(spec, { id: "u1" });
  expect(await a2h.startConversation(spec, { id: "u1" })).toBe(id);
  expect((await fleet.until(id, "completed")).metadata.raw).toEqual({ a: 1 });
  await expect
    .poll(() => hooks["/a2h"])
    .toMatchObject([{ kind: "Message", spec: { message: "Hello", channel_id: "ticket-7" } }]);
  const asInTheDraft = { ...spec, user_message: undefined, message: "Hi" };
  expect((await fleet.until(await a2h.startConversation(asInTheDraft), "completed")).output).toBe("Hi");
  await expect(a2h.startConversation({ ...spec, agent_name: null })).rejects.toThrow(/agent_name/);
});

test("the questions of such a thread go to people, since the webhook takes only results", async () => {
  const { fleet } = await startA2h();
  const script = [{ tool: "ask_human", args: { question: "Which order?" } }];
  await fleet.addWorker(shop({ name: "asker", script }).config);
  const spec = { message: "Hello", channel_id: "ticket-7", agent_name: "asker" };
  const body = {
    apiVersion: "proto.a2h.dev/v1alpha1",
    kind: "NewConversation",
    metadata: { uid: "u1" },
    spec,
  };
  const started = await fleet.api("POST", "/a2h/conversations", body, {
    key: await fleet.key("producer", "ana"),
  });
  await expect
    .poll(async () => (await fleet.pending(started.body.status.thread_id)).deliveries)
    .toMatchObject([{ channel: "email", status: "sent" }]);
});

test("a person's conversation goes to the outside agent, which asks back in it without learning an address", async () => {
  const { a2h, fleet, mail, hooks, sdk } = await startA2h();
  const headers = { "Authentication-Results": dmarcPass, "Message-ID": "<first@example.com>" };
  expect(await handIn(fleet, mime("Hi", undefined, { ...headers, From: "eve@example.com" }))).toBe(
    "forbidden",
  );
  await handIn(fleet, mime("Deploy", undefined, headers));
  await expect
    .poll(() => hooks)
    .toMatchObject({
      "/a2h": [
        {
          apiVersion: "proto.a2h.dev/v1alpha1",
          kind: "NewConversation",
          spec: { message: "Help\n\nDeploy", user_message: "Help\n\nDeploy" },
        },
      ],
      "/humanlayer": [{ type: "conversation.created" }],
    });

  const status = a2h.sendMessage({ message: "Which tag?", channel_id: hooks["/a2h"][0].spec.channel_id });
  const question = await mail.arrival("Which tag?", "ana@example.com");
  expect(question.inReplyTo).toBe("<first@example.com>");
  await handIn(fleet, mime("v2", question));
  expect((await status).humanMessage).toBe("v2");

  // This time she writes on in her own thread, and does not reply to the question.
  const answer = sdk().humanAsTool({ channel_id: hooks["/humanlayer"][0].event.contact_channel_id })({
    message: "Where?",
  });
  await mail.arrival("Where?");
  await handIn(
    fleet,
    mime("Staging", undefined, { "Authentication-Results": dmarcPass, "In-Reply-To": "<first@example.com>" }),
  );
  expect(await answer).toBe("Staging");
  expect(JSON.stringify(hooks)).not.toContain("example.com");
});

test("an admin enrols a human, whom agents find without contact details", async () => {
  const { a2h, fleet, asAgent } = await startA2h();
  const prioritizedContactChannels = [
    { slack: { channelOrUserId: "U3" } },
    { email: { address: "cy@example.com" } },
  ];
  const cy = { name: "Cy", description: "Legal", prioritizedContactChannels };
  const { id } = (await fleet.api("POST", "/a2h/humans", cy)).body;
  expect((await fleet.api("GET", `/a2h/humans/${id}`)).body).toEqual({ id, ...cy });
  expect(await a2h.humans("legal")).toEqual([{ id, name: "Cy", description: "Legal" }]);
  expect(await a2h.humans()).toHaveLength(3);

  const { channels } = (await asAgent("GET", "/a2h/channels")).body;
  expect(Object.keys(channels)).toEqual(["slack", "email"]);
  expect(channels.slack).toMatchObject({
    channelOrUserId: { type: "string", description: expect.any(String) },
    threadTs: { type: "string" },
    allowedResponderIds: { type: "array" },
  });
});
