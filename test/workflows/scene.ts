import { defineTool, defineWorkflow } from "holdpoint";
import { expect } from "vitest";
import { z } from "zod";
import { startFleet } from "../support/fleet.ts";

export const approve = { decision: "approve" };
export const reject = { decision: "reject" };

export const range = (count: number) => Array.from({ length: count }, (_, index) => index);

/** Makes tools that note each run in `ran`, as the tool's name followed by its `what` argument. */
export function toolbox() {
  const ran = [];
  const tool = (name, { execute = ({ what }) => what ?? name, ...options } = {}) =>
    defineTool({
      name,
      description: name,
      parameters: z.object({ what: z.string().optional() }),
      ...options,
      execute(args, context) {
        ran.push(args.what ? `${name} ${args.what}` : name);
        return execute(args, context);
      },
    });
  return { ran, tool };
}

export const flow = (tools, run, options = {}) => defineWorkflow({ name: "flow", tools, run, ...options });

/** A fleet that runs one definition, whose workers can be stopped and replaced. */
export async function stage(first, options = {}) {
  const fleet = await startFleet({ agents: [first] }, options);
  const stopWorkers = () => Promise.all(fleet.workers.splice(0).map((worker) => worker.stop()));
  const add = async (code = first) => void fleet.workers.push(await fleet.addWorker({ agents: [code] }));

  /** Waits for the pending request whose message contains this text. */
  async function asked(thread, text = "") {
    const find = async () => (await thread.requests()).find(({ message = "" }) => message.includes(text));
    let request: { id: string };
    await expect.poll(async () => (request = await find())).toBeDefined();
    return request;
  }

  return {
    ...fleet,
    add,
    asked,
    stopWorkers,
    start: (input = "go", task = {}) => fleet.client.start(first.name, input, task),
    async deploy(code) {
      await stopWorkers();
      await add(code);
    },
    async reply(thread, text, body) {
      expect((await fleet.answer((await asked(thread, text)).id, body)).status).toBe(200);
    },
    /** Waits until every timer that the thread has started is overdue. */
    async timersPassed(thread) {
      const times = (await fleet.events(thread.id)).map(({ wakeAt = 0 }) => wakeAt);
      expect(Math.max(...times)).toBeGreaterThan(0);
      await expect.poll(() => Date.now()).toBeGreaterThan(Math.max(...times));
    },
  };
}

export const reaches = (thread, expected) => expect.poll(() => thread.get()).toMatchObject(expected);
export const completes = (thread, output) => reaches(thread, { status: "completed", output });
export const waitsFor = (thread, what) =>
  reaches(thread, { status: "waiting", waitingFor: expect.arrayContaining([what]) });
