import { defineTool, defineWorkflow } from "@holdpoint/sdk";
import { runThread } from "@holdpoint/testing";
import { expect, test } from "vitest";
import { z } from "zod";
import { Spans } from "./spans.ts";

function spansOf({ events: [first, ...rest] }) {
  const spans = new Spans(first);
  const ended = rest.flatMap((event) => spans.add(event));
  expect(new Set(ended.map(({ key }) => key)).size).toBe(ended.length);
  return ended.map(({ name, errorType, attributes }) =>
    [name, errorType ?? attributes["holdpoint.decision"]].join(" ").trim(),
  );
}

const race = defineWorkflow({
  name: "race",
  run: (_, step) => Promise.race([step.approve("ok", "Fine?"), step.sleep("deadline", "1d")]),
});

test("the loser of a race ends its span, and so does whatever a cancel cuts off", async () => {
  const [sleep, agent] = ["execute_tool step.sleep", "invoke_agent race"];
  const withdrawn = "wait_for_human approval withdrawn";
  const start = () => runThread(race, "Go");
  expect(spansOf(await (await start()).answer("approve"))).toEqual([
    "wait_for_human approval approve",
    sleep,
    agent,
  ]);
  expect(spansOf(await (await start()).advance("1d"))).toEqual([sleep, withdrawn, agent]);
  expect(spansOf(await (await start()).cancel())).toEqual([`${sleep} cancelled`, withdrawn, agent]);
});

test("each attempt has a span of its own, after a retry and after a resume", async () => {
  const errors = ["passing", "lasting", "passing"];
  const flaky = defineTool({
    name: "flaky",
    description: "Fail at first",
    parameters: z.object({}),
    repeatable: true,
    retryOn: ({ message }) => message === "passing",
    execute() {
      if (errors.length > 0) throw new Error(errors.shift());
    },
  });
  const job = defineWorkflow({ name: "job", tools: [flaky], run: (_, step) => step.tool("try", flaky, {}) });
  const failed = "execute_tool flaky tool_error";
  expect(spansOf(await (await runThread(job, "Go")).resume())).toEqual([
    ...[failed, failed, "invoke_agent job workflow_error"],
    ...[failed, "execute_tool flaky", "invoke_agent job"],
  ]);
});
