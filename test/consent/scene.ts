import { defineWorkflow } from "@holdpoint/sdk";
import { expect } from "vitest";
import { startFleet } from "../support/fleet.ts";
import { shop } from "../support/shop.ts";

export const approve = { decision: "approve" };

const humans = [
  { id: "ana", name: "Ana", groups: ["finance"] },
  { id: "bo", name: "Bo", groups: ["finance"] },
  { id: "cy", name: "Cy" },
  { id: "cfo", name: "The CFO" },
];

/** A fleet with four people, whose code can be replaced. `build` makes a version of it: `{ config, ran }`. */
export async function scene(build, first, task = {}) {
  const versions = [build(first)];
  const fleet = await startFleet({ ...versions[0].config, humans });
  const thread = await fleet.client.start(versions[0].config.agents[0].name, task.input ?? "10", task);
  const seen = new Set();
  let [worker] = fleet.workers;
  return {
    fleet,
    thread,
    ran: (tool = "refund") =>
      versions.flatMap(({ ran }) => ran.flatMap((run) => (run.tool === tool ? run.args : []))),
    as: async (id, request, body = approve) =>
      fleet.answer(request.id, body, await fleet.key("approver", id)),
    /** Waits for a pending request that it has not returned before. */
    async next(threadId = thread.id) {
      const fresh = async () =>
        (await fleet.all(`/v1/requests?status=pending&threadId=${threadId}`)).find(({ id }) => !seen.has(id));
      let request: { id: string };
      await expect.poll(async () => (request = await fresh())).toBeDefined();
      seen.add(request.id);
      return request;
    },
    async deploy(options) {
      await worker.stop();
      versions.push(build(options));
      worker = await fleet.addWorker({ ...versions.at(-1).config, humans });
    },
  };
}

export const agentScene = (options, task) => scene(shop, options, task);

/** `code` is the workflow's body. It gets the shop's tools, and `cents`: the last message, or else the input. */
export function workflowScene(code, shopOptions = {}, task = {}) {
  const build = (body) => {
    const { agent, ran } = shop({ refund: { approval: false }, ...shopOptions });
    const [lookUp, refund] = agent.tools;
    const run = (input, step, { messages }) => {
      const pay = (cents) => step.tool("pay", refund, { orderId: "A-1", cents });
      return body({ step, lookUp, refund, pay, cents: Number(messages.at(-1) ?? input) });
    };
    return { ran, config: { agents: [defineWorkflow({ name: "flow", tools: [lookUp, refund], run })] } };
  };
  return scene(build, code, task);
}
