import { describe, expect, test } from "vitest";
import { lookUpCall, refundCall, report, shop } from "../support/shop.ts";
import { approve, completes, flow, range, reaches, reject, stage, toolbox, waitsFor } from "./scene.ts";

const unserved = async (fleet, agent) =>
  Number(
    new RegExp(`holdpoint_unserved_threads{agent="${agent}"} (\\d+)`).exec(
      (await fleet.api("GET", "/metrics")).body,
    )?.[1],
  );

/** Two versions of a workflow that sends a letter. Only the new one asks for a sign-off. */
function letters(difference = "source") {
  const { ran, tool } = toolbox();
  const send = tool("send");
  const flagged = (asks) =>
    flow([send], async (_, step) => {
      if (asks && !(await step.approve("legal", "Send it?")).approved) return "kept";
      return step.tool("send", send, {});
    });
  const old =
    difference === "source" ? flow([send], (_, step) => step.tool("send", send, {})) : flagged(false);
  return { ran, send, old, next: flagged(true) };
}

/** Deploys the new version over the old, and starts threads that wait for a person. */
async function rolledOut({ old, next }, count = 1) {
  const fleet = await stage(old);
  await fleet.deploy(next);
  const threads = await Promise.all(range(count).map(() => fleet.start()));
  for (const thread of threads) await fleet.asked(thread);
  return { fleet, threads, thread: threads[0] };
}

describe.each(["source", "flag"])("versions that differ in their %s", (difference) => {
  test("an old worker beside a new one sends no rejected letter", async () => {
    const versions = letters(difference);
    const { fleet, threads } = await rolledOut(versions, 20);
    await fleet.add(versions.old);
    await Promise.all(threads.map((thread) => fleet.reply(thread, "", reject)));
    for (const thread of threads) await completes(thread, "kept");
    expect(versions.ran).toEqual([]);
  });

  test("a restarted old worker stalls the thread visibly, until a new one comes", async () => {
    const versions = letters(difference);
    const { fleet, thread } = await rolledOut(versions);
    await fleet.deploy(versions.old);
    await fleet.reply(thread, "", reject);
    await reaches(thread, { waitingFor: ["worker"], warnings: [expect.stringContaining('"legal"')] });
    expect(await unserved(fleet, "flow")).toBe(1);
    await fleet.deploy(versions.old);
    await fleet.add(versions.next);
    await completes(thread, "kept");
    expect(versions.ran).toEqual([]);
    expect(await unserved(fleet, "flow")).toBe(0);
  });

  test("after a rollback, only an admin can let a stalled thread go on, and it can be cancelled", async () => {
    const versions = letters(difference);
    const { fleet, threads } = await rolledOut(versions, 2);
    await fleet.deploy(versions.old);
    for (const thread of threads) await fleet.reply(thread, "", reject);
    for (const thread of threads) await waitsFor(thread, "worker");
    const key = await fleet.key("producer");
    expect((await fleet.api("POST", `/v1/threads/${threads[0].id}/resume`, undefined, { key })).status).toBe(
      403,
    );
    await threads[0].resume();
    await threads[1].cancel();
    await completes(threads[0], "send");
    await reaches(threads[1], { status: "cancelled" });
    expect(versions.ran).toEqual(["send"]);
  });
});

test.each(["pause", "message", "fork"])("a %s does not get a stalled thread past a refusal", async (how) => {
  const versions = letters();
  const { fleet, thread } = await rolledOut(versions);
  await fleet.deploy(versions.old);
  await fleet.reply(thread, "", reject);
  await waitsFor(thread, "worker");
  const key = await fleet.key("producer");
  const post = (path, body) => fleet.api("POST", `/v1/threads/${thread.id}/${path}`, body, { key });
  const { body } = await {
    pause: () => post("pause").then(() => post("resume")),
    message: () => post("messages", { input: "Go on" }),
    fork: () => post("fork", {}),
  }[how]();
  const after = fleet.client.thread(body.id ?? thread.id);
  await expect.poll(async () => (await after.get()).status).toMatch(/waiting|paused|completed/);
  expect(versions.ran).toEqual([]);
});

test.each(["legal", "2nd opinion", "send 1"])(
  'newer code that no longer names the refused step "%s" stalls',
  async (name) => {
    const { ran, send, old } = letters();
    const fleet = await stage(
      flow([send], async (_, step) => (await step.approve(name, "Send it?")).approved),
    );
    const thread = await fleet.start();
    await fleet.asked(thread);
    await fleet.deploy(old);
    await fleet.reply(thread, "", reject);
    await expect.poll(async () => (await thread.get()).status).toMatch(/waiting|completed/);
    expect(ran).toEqual([]);
    await waitsFor(thread, "worker");
  },
);

test("a forward deploy that adds and drops steps goes on by itself", async () => {
  const { ran, tool } = toolbox();
  const work = tool("work");
  const fleet = await stage(
    flow([work], async (_, step) => {
      await step.tool("kept", work, { what: "kept" });
      await step.tool("dropped", work, { what: "dropped" });
      await Promise.all([step.sleep("nap", "3d"), step.approve("sign", "Sign?")]);
    }),
  );
  const thread = await fleet.start();
  await fleet.asked(thread);
  await fleet.deploy(
    flow([work], async (_, step) => {
      await step.tool("added", work, { what: "added" });
      await step.tool("kept", work, { what: "kept" });
      return (await step.approve("sign", "Sign?")).approved;
    }),
  );
  await fleet.reply(thread, "Sign?", approve);
  await completes(thread, true);
  expect(ran).toEqual(["work kept", "work dropped", "work added"]);
});

test.each([true, false])(
  "a step that a deploy adds before a pending sign-off keeps that request, and waits for it unless repeatable (%s)",
  async (repeatable) => {
    const { ran, tool } = toolbox();
    const work = tool("work", { repeatable });
    const fleet = await stage(
      flow([work], async (_, step) => (await step.approve("sign", "Sign?")).approved),
    );
    const thread = await fleet.start();
    const { id } = await fleet.asked(thread);
    await fleet.deploy(
      flow([work], async (_, step) => {
        await step.tool("added", work, {});
        return (await step.approve("sign", "Sign?")).approved;
      }),
    );
    await thread.message("Any news?");
    if (!repeatable) await waitsFor(thread, "worker");
    await expect.poll(() => ran).toEqual(repeatable ? ["work"] : []);
    expect((await fleet.asked(thread)).id).toBe(id);
    await fleet.reply(thread, "Sign?", approve);
    await completes(thread, true);
    expect(ran).toEqual(["work"]);
  },
);

test("a forward deploy that adds a step before a sleep or a wait keeps its deadline", async () => {
  const work = toolbox().tool("work");
  const fleet = await stage(
    flow([work], (_, step) => step.waitFor("bank", { signal: "paid", timeout: "3d" })),
  );
  const thread = await fleet.start();
  await waitsFor(thread, "signal");
  await fleet.deploy(
    flow([work], async (_, step) => {
      await step.tool("added", work, {});
      return step.waitFor("bank", { signal: "paid", timeout: "3d" });
    }),
  );
  await thread.message("Any news?");
  await waitsFor(thread, "signal");
  const deadlines = (await fleet.events(thread.id)).flatMap(({ wakeAt }) => wakeAt ?? []);
  expect(new Set(deadlines).size).toBe(1);
});

test("an old worker does not end a cancel without the undo step that newer code has noted", async () => {
  const { ran, tool } = toolbox();
  const [book, unbook] = [tool("book"), tool("unbook")];
  const old = flow([book], (_, step) =>
    step.tool("book", book, {}).then(() => step.approve("sign", "Sign?")),
  );
  const next = flow([book, unbook], async (_, step) => {
    await step.tool("book", book, {});
    step.undo("unbook", unbook, {});
    await step.approve("sign", "Sign?");
  });
  const { fleet, thread } = await rolledOut({ old, next });
  await fleet.deploy(old);
  await thread.cancel();
  await expect.poll(async () => (await thread.get()).status).toMatch(/waiting|cancelled/);
  await fleet.add(next);
  await reaches(thread, { status: "cancelled" });
  expect(ran).toEqual(["book", "unbook"]);
});

describe("agents", () => {
  const script = [refundCall, refundCall, report];

  test("an old worker beside a new one runs no refund that people have refused", async () => {
    const [old, next] = [shop({ script, refund: { approval: false } }), shop({ script })];
    const { fleet, threads } = await rolledOut({ old: old.agent, next: next.agent }, 20);
    await fleet.add(old.agent);
    for (const _ of range(2)) await Promise.all(threads.map((thread) => fleet.reply(thread, "", reject)));
    for (const thread of threads) await reaches(thread, { status: "completed" });
    expect([...old.ran, ...next.ran]).toEqual([]);
  });

  test.each([
    ["no approval", { refund: { approval: false } }],
    ["a policy that allows it", { refund: { approval: false }, policy: () => "allow" }],
    ["a higher threshold", { refund: { approval: { when: ({ cents }) => cents > 10_000 } } }],
  ])("older code with %s does not run a refused refund unasked", async (_, options) => {
    const old = shop({ script, ...options });
    const { fleet, thread } = await rolledOut({
      old: old.agent,
      next: shop({ script, instructions: "Help more." }).agent,
    });
    await fleet.deploy(old.agent);
    await fleet.reply(thread, "", reject);
    await expect.poll(async () => (await thread.get()).status).toMatch(/waiting|completed/);
    expect(old.ran).toEqual([]);
  });

  test("older code that lacks a tool stalls until an admin resumes, and newer code goes on", async () => {
    const full = shop({ script: [lookUpCall, refundCall, report] }).agent;
    const lean = (instructions) => ({ ...full, instructions, tools: full.tools.slice(1) });
    const { fleet, threads } = await rolledOut({ old: lean("Old."), next: full }, 2);
    await fleet.deploy(lean("Old."));
    for (const thread of threads) await fleet.reply(thread, "", approve);
    for (const thread of threads)
      await reaches(thread, { waitingFor: ["worker"], warnings: [expect.stringContaining("look_up")] });
    await threads[0].resume();
    await completes(threads[0], "refunded 4900");
    await fleet.add(lean("Newest."));
    await completes(threads[1], "refunded 4900");
  });
});

test("a renamed sub-agent is shown on its parent and in the metric, until a worker has it again", async () => {
  const parentOf = (name) => {
    const child = flow([], async (_, step) => (await step.approve("sign", "Sign?")).approved, { name });
    return flow([child], (_, step) => step.agent("child", child, "go"));
  };
  const fleet = await stage(parentOf("checker"));
  const thread = await fleet.start();
  await fleet.asked(thread);
  await fleet.deploy(parentOf("reviewer"));
  await fleet.reply(thread, "Sign?", approve);
  await reaches(thread, { warnings: [expect.stringContaining('"checker"')] });
  await expect.poll(() => unserved(fleet, "checker")).toBe(1);
  await fleet.deploy(parentOf("checker"));
  await completes(thread, true);
  expect(await unserved(fleet, "checker")).toBe(0);
});

test("a step that has run keeps its sub-agent through a rename, or its thread stops and says so", async () => {
  const child = (name) =>
    flow([], async (_, step) => (await step.approve("sign", "Sign?")).approved, { name });
  const [before, after] = [child("checker"), child("reviewer")];
  const fleet = await stage(flow([before], (_, step) => step.agent("child", before, "go")));
  const thread = await fleet.start();
  await fleet.asked(thread);
  await fleet.stopWorkers();
  const renamed = await fleet.addWorker({
    agents: [flow([after], (_, step) => step.agent("child", after, "go")), before],
  });
  await fleet.reply(thread, "Sign?", approve);
  await reaches(thread, {
    error: { code: "workflow_changed", message: expect.stringMatching(/"child".*checker.*reviewer/) },
  });
  await renamed.stop();
  await fleet.add(flow([before], (_, step) => step.agent("child", before, "go")));
  await thread.resume();
  await completes(thread, true);
});
