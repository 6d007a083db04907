import { defineTool, defineWorkflow, OutcomeUnknownError } from "@holdpoint/sdk";
import { z } from "zod";
import { hourMs } from "./versions.ts";

export const bankSignal = {
  signal: "settled",
  schema: z.object({ ok: z.boolean(), ref: z.string().refine((ref) => ref !== "bad") }),
  timeout: hourMs,
};

/** A business process with branches, a race, a signal, undo steps, a child and a limit on concurrency. */
export function orderOf(version, outside, clerk) {
  const execute = ({ what }, context) => {
    const ending = outside.onAct(what, context);
    if (ending === "declined") throw new Error("Declined.");
    if (ending === "unknown") throw new OutcomeUnknownError("The line dropped.");
  };
  const about = { description: "", parameters: z.object({ what: z.string() }), execute };
  const act = defineTool({ ...about, name: "act" });
  const peek = defineTool({ ...about, name: "peek", repeatable: true, retryOn: true, attempts: 3 });
  const amountIn = (input) => input.split(" ")[2];

  return defineWorkflow({
    name: "order",
    tools: [act, peek, clerk],
    concurrency: { key: ({ input }) => (amountIn(input) === "100" ? "usual" : "odd"), limit: 1 },
    async run(input, step) {
      if (version.screens && !(await step.approve("screen", "Screen?")).approved) return "screened out";
      // These two may fail the thread, so that a resume has something to take again.
      const unlessCutOff = (error) => (error.kind === "failed" ? Promise.reject(error) : "cut off");
      if (amountIn(input) === "9000") await step.agent("consult", clerk, input).catch(unlessCutOff);
      if (await step.tool("reserve", act, { what: "reserve" }).catch(unlessCutOff)) return "cut off";
      step.undo("release", act, { what: "release" });

      let isSeatFree = true;
      async function takeSeat(who) {
        if (!isSeatFree) return;
        isSeatFree = false;
        await step.tool(`seat ${who}`, act, { what: "seat" });
        step.undo("unseat", act, { what: "unseat" });
      }
      async function quickly() {
        await step.tool("peek 1", peek, { what: "peek" });
        await step.tool("peek 2", peek, { what: "peek" });
        await takeSeat("quick");
      }
      async function afterAsking() {
        const answer = await Promise.race([step.approve("go", "Go?"), step.sleep("deadline", hourMs)]);
        if (!answer?.approved) return answer ? "refused" : "late";
        await takeSeat("asked");
        const settled = await step.waitFor("bank", bankSignal);
        return settled ? (settled.ok ? "paid" : "bounced") : "no signal";
      }
      const [outcome] = await Promise.all(
        [afterAsking(), quickly()].map((branch) => branch.catch(() => "failed")),
      );
      if (outcome !== "paid") await step.rollBack().catch(() => {});
      return outcome;
    },
  });
}
