import { runThread } from "holdpoint/testing";
import { expect, test } from "vitest";
import { Unavailable } from "./back-office.ts";
import { order } from "./workflow.ts";

async function place(answers = [], own = {}) {
  const done = [];
  const note = (name) => [name, () => void done.push(name)];
  const tools = { ...Object.fromEntries(["reserve", "release", "pay", "recall"].map(note)), ...own };
  const input = { orderId: "A-1", customer: "ana", item: "a teapot", cents: 4900 };
  return { done, thread: await runThread(order, input, { tools, answers }) };
}

test("an order that is signed off is paid once the bank has settled", async () => {
  const { done, thread } = await place(["approve"]);
  expect(thread.signals).toEqual(["settled"]);
  expect((await thread.signal("settled", { ok: true })).output).toEqual({ status: "paid" });
  expect(done).toEqual(["reserve", "pay"]);
});

test("an order that misses its deadline is released, and nobody is asked any more", async () => {
  const { done, thread } = await place();
  const { output, requests } = await thread.advance("1d");
  expect(output).toEqual({ status: "undone", reason: "Nobody signed off in time." });
  expect(requests).toMatchObject([{ status: "withdrawn" }]);
  expect(done).toEqual(["reserve", "release"]);
});

test.each([
  ["the bank declines", (thread) => thread.signal("settled", { ok: false })],
  ["the bank stays silent", (thread) => thread.advance("3d")],
  ["it is cancelled", (thread) => thread.cancel()],
])("a paid order is undone, last step first, when %s", async (_, end) => {
  const { done, thread } = await place(["approve"]);
  await end(thread);
  expect(done).toEqual(["reserve", "pay", "recall", "release"]);
});

test("an outage of the warehouse is waited out, and a payment that throws is undone", async () => {
  const { done, thread } = await place(["approve"], {
    reserve(_, { attempt }) {
      if (attempt < 3) throw new Unavailable("Try later.");
    },
    pay() {
      throw new Error("The account is closed.");
    },
  });
  expect(thread.output).toEqual({ status: "undone", reason: 'The step "pay" failed.' });
  expect(done).toEqual(["recall", "release"]);
});
