import { expect, test } from "vitest";
import { fullCode } from "./codes.ts";
import { takeText } from "./texts.ts";

test("of two requests that went out with the same code, neither is answered until the code is given in full", async () => {
  const requests = ["first", "second"].map((id) => ({ id, revision: 0, kind: "approval", message: id }));
  const answered = [];
  const inbound = {
    // These differ by a multiple of 24 in their last digits only.
    sign: (text) => (240_000_000_000 + (text.includes("first") ? 0 : 24)).toString(16),
    notes: { get: async () => undefined },
    sentTo: async () => requests,
    reply: async (id) => ({ text: `Taken ${answered.push(id)}` }),
  };
  const text = (words) => takeText({ id: "SM1", address: "+14155550101", words }, inbound);
  const code = fullCode(inbound, requests[1]);

  expect(await text(`YES ${code.slice(0, 6)}`)).toContain(`${code} for second`);
  expect(answered).toEqual([]);
  await text(`YES ${code}`);
  expect(answered).toEqual(["second"]);
});
