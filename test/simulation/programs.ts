import { defineAgent, defineTool, defineWait, defineWorkflow, OutcomeUnknownError } from "@holdpoint/sdk";
import { z } from "zod";
import { bankSignal, orderOf } from "./order.ts";
import { approversOfCentre, cfoAbove, hourMs } from "./versions.ts";

function ruleOf({ from, quorum, excludeRequester, silence, escalateTo }) {
  return {
    from,
    quorum,
    excludeRequester,
    timeout: hourMs,
    onTimeout: silence ? "approve" : "reject",
    escalate: escalateTo && [{ after: hourMs / 2, to: [escalateTo] }],
  };
}

/** What a user would deploy. `outside` stands for the model and for the systems behind the tools. */
export function configOf(version, outside) {
  const execute = (tool) => (args, context) => {
    const ending = outside.onRun(tool, args, context, version);
    if (ending === "declined") throw new Error("Declined.");
    if (ending === "unknown") throw new OutcomeUnknownError("The line dropped.");
    return ending;
  };
  const pay = defineTool({
    name: "pay",
    description: "",
    parameters: z.object({
      ref: z.string(),
      centre: z.enum(["north", "south"]),
      cents: version.factor === 1 ? z.int() : z.int().transform((cents) => cents * version.factor),
      ...(version.closesAccount && { closeAccount: z.boolean().default(true) }),
    }),
    approval: {
      ...ruleOf(version.pay),
      ...(version.byCentre && { from: ({ centre }) => approversOfCentre[centre] }),
      when: ({ cents }) => cents > version.freeUpTo,
      message: ({ cents }) => `Pay ${cents} cents`,
      editable: version.editable,
    },
    execute: execute("pay"),
  });
  const lookUp = defineTool({
    name: "look_up",
    description: "",
    parameters: z.object({ ref: z.string() }),
    repeatable: true,
    maxResultLength: 60,
    execute: execute("look_up"),
  });
  // Nothing but the workflow's sign-off guards this one.
  const wire = defineTool({
    name: "wire",
    description: "",
    parameters: z.object({ ref: z.string(), cents: z.int() }),
    execute: execute("wire"),
  });

  const policy = ({ tool, args }) => {
    if (tool !== "pay" || !version.cfo || args.cents <= cfoAbove) return "allow";
    return { decision: "ask", from: ["cfo"], ...(version.cfo.silence && { onTimeout: "approve" }) };
  };
  const agent = (name, tools, options = {}) =>
    defineAgent({
      name,
      model: { name: "simulated", respond: async (request) => outside.respond(name, request) },
      instructions: "",
      tools,
      policy,
      sleep: true,
      maxSteps: 6,
      ...options,
    });
  const clerk = agent("clerk", [pay, lookUp], { review: version.review && ruleOf(version.review) });

  const flow = defineWorkflow({
    name: "flow",
    tools: [lookUp, wire, pay],
    policy,
    async run(input, step, { messages }) {
      const orders = [input, ...messages].map((text) => /^(\w+) wire (\d+)/.exec(text)).filter(Boolean);
      const [[, first], [, ref, amount]] = [orders[0], orders.at(-1)];
      const cents = Number(amount) * version.wireFactor;
      const found = await step.tool("check", lookUp, { ref: first }).catch(() => ({ blocked: true }));
      if (found.blocked) return "blocked";
      const text = `${version.verb} ${cents} for ${ref}?`;
      if (!(await step.approve("sign-off", text, ruleOf(version.signOff))).approved) return "refused";
      if (Number(amount) === 100) await step.sleep("cool off", hourMs);
      const failed = () => "failed";
      const fee = { ref: `${first}fee`, centre: "north", cents: 100 };
      return Promise.all([
        step.tool("wire", wire, { ref, cents }).catch(failed),
        Number(amount) === 10 && step.tool("fee", pay, fee).catch(failed),
      ]);
    },
  });
  const order = orderOf(version, outside, clerk);
  const awaitBank = defineWait({ name: "await_bank", description: "", ...bankSignal });
  const lead = agent("lead", [pay, clerk, flow, awaitBank]);
  return { agents: [agent("boss", [pay, lead, clerk, flow, order]), lead, clerk, flow, order] };
}
