import { callRoute } from "@holdpoint/client";
import type { Manifest } from "@holdpoint/core";
import { connect, readList } from "../process/connect.ts";
import { type Output, oneLine, printItem, printList } from "../terminal/print.ts";

const approvals = { never: "", sometimes: "may need approval", always: "needs approval" };

export async function listAgents(output: Output): Promise<void> {
  const none = "No worker has published an agent. Start one with `holdpoint worker`.";
  printList(await readList<Manifest>("/v1/agents"), output, none, {
    name: ({ name }) => name,
    kind: ({ kind }) => kind,
    model: ({ model }) => model,
    tools: ({ tools }) => tools.map(({ name }) => name).join(" "),
    description: ({ description }) => description,
  });
}

export async function showAgent(name: string, output: Output): Promise<void> {
  const agent = await callRoute<Manifest>(connect().transport, `/v1/agents/${encodeURIComponent(name)}`);
  const tools = agent.tools.map(({ name, description, approval, repeatable }) => {
    const rules = [approvals[approval], repeatable && "repeatable"].filter(Boolean).join(", ");
    return oneLine(`${name}${rules && ` (${rules})`}: ${description}`);
  });
  printItem(agent, output, {
    name: agent.name,
    kind: agent.kind,
    about: agent.description,
    model: agent.model,
    input: agent.input ?? "text",
    output: agent.output ?? "text",
    tools: tools.join("\n"),
  });
}
