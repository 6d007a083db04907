import { describe, expect, test } from "vitest";
import { z } from "zod";
import { gate } from "../support/fleet.ts";
import { approve, completes, flow, range, reaches, stage, toolbox, waitsFor } from "./scene.ts";

test.each(["quick", "asking"])(
  "the last seat is booked once when the %s branch is written first",
  async (first) => {
    const { ran, tool } = toolbox();
    const [look, book] = [tool("look"), tool("book")];
    const fleet = await stage(
      flow([look, book], async (_, step) => {
        let holder: string;
        const take = async (what) => {
          if (holder) return;
          holder = what;
          await step.tool(`book ${what}`, book, { what });
        };
        const quick = async () => {
          await step.tool("one", look, {});
          await step.tool("two", look, {});
          await take("quick");
        };
        const asking = () => step.approve("ask", "Book?").then(() => take("asking"));
        await Promise.all(first === "quick" ? [quick(), asking()] : [asking(), quick()]);
        return holder;
      }),
    );
    const thread = await fleet.start();
    await expect.poll(() => ran).toContain("book quick");
    await fleet.reply(thread, "Book?", approve);
    await completes(thread, "quick");
    expect(ran).toEqual(["look", "look", "book quick"]);
  },
);

describe.each(["first", "last"])("a race with the sleep written %s", (place) => {
  const race = (time, rival = (step) => step.approve("sign", "Sign?")) =>
    flow([], async (_, step) => {
      const sides = [
        () => step.sleep("late", time).then(() => "sleep"),
        () => rival(step).then(() => "rival"),
      ];
      return Promise.race((place === "first" ? sides : sides.reverse()).map((side) => side()));
    });
  const wait = (step) => step.waitFor("bank", { signal: "paid" });

  test("is won by a sign-off without waiting for the sleep", async () => {
    const fleet = await stage(race("3d"));
    const thread = await fleet.start();
    await fleet.reply(thread, "Sign?", approve);
    await completes(thread, "rival");
  });

  test("is won by the sleep, and the request is withdrawn", async () => {
    const fleet = await stage(race("100ms"));
    const thread = await fleet.start();
    await completes(thread, "sleep");
    expect(await thread.requests()).toEqual([]);
    const [request] = await fleet.all(`/v1/requests?threadId=${thread.id}`);
    expect((await fleet.answer(request.id, approve)).status).toBe(409);
  });

  test.each(["sign-off", "signal"])(
    "is won by whichever ended first while no worker ran: %s",
    async (kind) => {
      const fleet = await stage(race("1s", kind === "signal" ? wait : undefined));
      const end = (thread) =>
        kind === "signal" ? thread.signal("paid") : fleet.reply(thread, "Sign?", approve);
      const [early, late] = await Promise.all([fleet.start(), fleet.start()]);
      for (const thread of [early, late]) await reaches(thread, { status: "waiting" });
      await fleet.stopWorkers();
      await end(early);
      for (const thread of [early, late]) await fleet.timersPassed(thread);
      await end(late);
      await fleet.add();
      await completes(early, "rival");
      await completes(late, "sleep");
    },
  );
});

test("signals, answers and messages that came while no worker ran are seen in their order", async () => {
  const fleet = await stage(
    flow([], async (_, step, { messages }) => {
      const seen = [];
      const note = (name) => () => seen.push(`${name}:${messages.join("")}`);
      await Promise.all([
        step.waitFor("a", { signal: "a" }).then(note("a")),
        step.approve("b", "B?").then(note("b")),
        step.waitFor("c", { signal: "c" }).then(note("c")),
      ]);
      return seen;
    }),
  );
  const thread = await fleet.start();
  await waitsFor(thread, "signal");
  await fleet.stopWorkers();
  for (const send of [
    () => thread.signal("c"),
    () => thread.message("1"),
    () => fleet.reply(thread, "B?", approve),
    () => thread.message("2"),
    () => thread.signal("a"),
  ])
    await send();
  await fleet.add();
  await completes(thread, ["c:", "b:1", "a:12"]);
});

test("an approved branch goes on while the other is unanswered", async () => {
  const { ran, tool } = toolbox();
  const send = tool("send");
  const fleet = await stage(
    flow([send], (_, step) =>
      Promise.all(
        ["a", "b"].map(async (what) => {
          await step.approve(`sign ${what}`, `Send ${what}?`);
          return step.tool(`send ${what}`, send, { what });
        }),
      ),
    ),
  );
  const thread = await fleet.start();
  await fleet.reply(thread, "Send b?", approve);
  await expect.poll(() => ran).toEqual(["send b"]);
  await fleet.reply(thread, "Send a?", approve);
  await completes(thread, ["a", "b"]);
});

test("a tool that lost a race runs to its end, and the winner stays the same on later passes", async () => {
  const { ran, tool } = toolbox();
  const held = gate();
  const [slow, quick] = [tool("slow", { execute: () => held.opened }), tool("quick")];
  const fleet = await stage(
    flow([slow, quick], async (_, step) => {
      const winner = await Promise.race([step.tool("slow", slow, {}), step.tool("quick", quick, {})]);
      await step.approve("sign", `Take ${winner}?`);
      return winner;
    }),
  );
  const thread = await fleet.start();
  await fleet.reply(thread, "Take quick?", approve);
  expect((await thread.get()).status).not.toBe("completed");
  held.open("slow");
  await completes(thread, "quick");
  expect(ran.toSorted()).toEqual(["quick", "slow"]);
});

test("a child that lost a race is cancelled", async () => {
  const child = flow([], (_, step) => step.approve("sign", "Sign?"), { name: "child" });
  const fleet = await stage(
    flow([child], (_, step) =>
      Promise.race([step.agent("child", child, "go"), step.waitFor("stop", { signal: "stop" })]),
    ),
  );
  const thread = await fleet.start();
  const request = await fleet.asked(thread);
  await thread.signal("stop", "stopped");
  await completes(thread, "stopped");
  await fleet.until(encodeURIComponent(request.threadId), "cancelled");
  expect(await thread.requests()).toEqual([]);
});

test("more parallel branches than may be open at a time all end, each once", async () => {
  const { ran, tool } = toolbox();
  const work = tool("work");
  const names = range(100).map(String);
  const fleet = await stage(
    flow([work], (_, step) => Promise.all(names.map((what) => step.tool(what, work, { what })))),
  );
  await completes(await fleet.start(), names);
  expect(ran).toHaveLength(100);
});

test("the input stays as it was first parsed, also after a deploy adds a required field", async () => {
  const run = async (input, step) => {
    await step.approve("sign", `Sign ${input.ticket}?`);
    return [input.ticket, input.due.getUTCFullYear()];
  };
  const input = z.object({
    due: z.iso.date().transform((day) => new Date(day)),
    ticket: z.string().default(() => crypto.randomUUID()),
  });
  const fleet = await stage(flow([], run, { input }));
  const thread = await fleet.start({ due: "2031-05-01" });
  const { message } = await fleet.asked(thread);
  await fleet.deploy(flow([], run, { input: input.extend({ centre: z.string() }) }));
  await fleet.reply(thread, message, approve);
  await completes(thread, [message.slice(5, -1), 2031]);
});

test("results arrive as their types say", async () => {
  const execute = () => ({
    at: [new Date(0)],
    map: new Map([["a", new Date(0)]]),
    set: new Set([1]),
    big: 7n,
  });
  const { tool } = toolbox();
  const [odd, nothing] = [tool("odd", { execute }), tool("nothing", { execute: () => {} })];
  const fleet = await stage(
    flow([odd, nothing], async (_, step) => {
      const results = [await step.tool("odd", odd, {}), await step.tool("nothing", nothing, {})];
      return [JSON.stringify(results), execute()];
    }),
  );
  const at = "1970-01-01T00:00:00.000Z";
  const plain = { at: [at], map: { a: at }, set: [1], big: "7" };
  await completes(await fleet.start(), [JSON.stringify([plain, null]), plain]);
});

test("a thread that is deleted and started again under its id sees nothing of the long log before", async () => {
  const { ran, tool } = toolbox();
  const load = tool("load", { execute: ({ what }) => what.repeat(20_000) });
  const fleet = await stage(
    flow([load], async (what, step) => {
      const text = await step.tool("load", load, { what });
      for (const round of range(2)) await step.approve(`sign ${round}`, `Round ${round}?`);
      return what + text[0];
    }),
  );
  for (const what of ["a", "b"]) {
    const thread = await fleet.start(what, { id: "order-7" });
    expect(thread.id).toBe("order-7");
    for (const round of range(2)) await fleet.reply(thread, `Round ${round}?`, approve);
    await completes(thread, what + what);
    await thread.delete();
  }
  expect(ran).toEqual(["load a", "load b"]);
});
