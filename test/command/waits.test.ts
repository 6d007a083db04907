import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { defineTool, defineWorkflow } from "holdpoint";
import { expect, test } from "vitest";
import { z } from "zod";
import { adminKey } from "../support/api.ts";
import { startFleet } from "../support/fleet.ts";
import { holdpoint, repo, scratchDir } from "../support/processes.ts";

test("run says how to send the signal that a child waits for, and show tells of retries and undo steps", async () => {
  const book = defineTool({
    name: "book",
    description: "Book",
    parameters: z.object({}),
    repeatable: true,
    retryOn: true,
    execute(_, { attempt }) {
      if (attempt === 1) throw new Error("Away\u001b[2J");
    },
  });
  const child = defineWorkflow({
    name: "child",
    tools: [book],
    async run(_, step) {
      step.undo("unbook", book, {});
      await step.waitFor("bank", { signal: "settled" });
      await step.rollBack();
    },
  });
  const parent = defineWorkflow({
    name: "parent",
    tools: [child],
    run: (_, step) => step.agent("go", child, ""),
  });
  const fleet = await startFleet({ agents: [parent] });
  const env = { HOLDPOINT_URL: fleet.url, HOLDPOINT_KEY: adminKey };
  const run = holdpoint(["run", "parent", "Go"], { env });
  const [, id] = await run.printed(/signal "settled"\. Send it with: holdpoint threads signal (\S+) settled/);
  await fleet.client.thread(id).signal("settled", { ok: false });
  expect(await run.exited).toBe(0);

  const show = holdpoint(["threads", "show", id], { env });
  await show.exited;
  expect(show.stdout).toMatch(
    /waits for the signal "settled".*signal +settled.*undo +book.*retry +book: Away.*stack +Error/s,
  );
  expect(show.stdout).not.toContain("\u001b");
});

test("eval names the signal that a case is left waiting for", async () => {
  const cwd = scratchDir();
  const input = { orderId: "A-1", customer: "ana", item: "tea", cents: 100 };
  const cases = { input, answers: ["approve"], expected: { status: "paid" } };
  writeFileSync(join(cwd, "cases.jsonl"), JSON.stringify(cases));
  const config = join(repo, "examples/holdpoint.config.ts");
  const run = holdpoint(["eval", "cases.jsonl", "-c", config, "-a", "order", "--run-tools", "pay"], { cwd });
  expect(await run.exited).toBe(4);
  expect(run.stdout).toContain('waiting for the signal "settled"');
});
