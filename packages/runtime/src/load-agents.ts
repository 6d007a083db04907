import { readFileSync } from "node:fs";
import {
  HoldpointError,
  isJsonObject,
  type JsonObject,
  type Manifest,
  messageOf,
  type Prompt,
} from "@holdpoint/core";
import { aiSdkModel, type Model, openaiModel } from "@holdpoint/models";
import {
  type Agent,
  type AnyModel,
  type Config,
  isRunnable,
  jsonSchemaOf,
  type ModelSettings,
  type Runnable,
  type Tool,
  type Workflow,
} from "@holdpoint/sdk";
import { sha256 } from "@holdpoint/store/without-redis";
import {
  askHuman,
  type BuiltIn,
  childOf,
  findHumans,
  ownQuestion,
  ownWait,
  sleep,
  workflowBuiltIns,
} from "./call/built-ins.ts";
import { decodeText } from "./decode-text.ts";
import type { Host } from "./host.ts";
import { AgentMemory } from "./memory/agent-memory.ts";

/** An agent or a workflow, with everything worked out that does not change from step to step. */
export interface LoadedAgent {
  definition: Agent | Workflow;
  /** The agent's model, then its fallbacks. */
  models: { model: Model; settings: ModelSettings }[];
  tools: Map<string, Tool | BuiltIn>;
  memory: AgentMemory | undefined;
  prompt: Prompt;
  /** The size of the prompt, in characters. */
  promptSize: number;
  manifest: Manifest;
  /** A digest of what can be seen of its code. It does not cover the functions that this code calls. */
  fingerprint: string;
  /** When code with this fingerprint was first deployed, and when this worker started. A worker fills it in. */
  deployed: { since: number; startedAt: number };
}

/** The config's agents, and all those that they use as tools. */
export function loadAgents(config: Config, host: Host): LoadedAgent[] {
  const found = new Map<string, Runnable>();
  const visit = (definition: Runnable): void => {
    const known = found.get(definition.name);
    if (known && known !== definition) throw badAgent(definition.name, "another agent has the same name");
    found.set(definition.name, definition);
    if (!known) childrenOf(definition).forEach(visit);
  };
  config.agents.forEach(visit);
  const loaded = [...found.values()].map((definition) =>
    loadAgent(definition as Agent | Workflow, config, host),
  );
  for (const { definition } of loaded)
    if (definition.budget?.costUsd) requirePrices(definition, definition, loaded);
  return loaded;
}

function childrenOf({ tools = [] }: Runnable): Runnable[] {
  return tools.filter(isRunnable);
}

function requirePrices(
  budgeted: Runnable,
  spender: Runnable,
  loaded: LoadedAgent[],
  seen = new Set<Runnable>(),
): void {
  seen.add(spender);
  const unpriced = loaded
    .find(({ definition }) => definition === spender)
    ?.models.find(({ settings }) => !settings.price);
  if (unpriced)
    throw badAgent(
      budgeted.name,
      `it has a cost budget, so the config needs models["${unpriced.model.name}"].price`,
    );
  for (const child of childrenOf(spender)) if (!seen.has(child)) requirePrices(budgeted, child, loaded, seen);
}

function loadAgent(definition: Agent | Workflow, config: Config, host: Host): LoadedAgent {
  const { kind, name, description, input, output } = definition;
  const agent = definition.kind === "agent" ? definition : undefined;
  const own = (definition.tools ?? []).map((tool) => {
    if (isRunnable(tool)) return childOf(tool, definition);
    if (tool.kind === "wait") return ownWait(tool);
    return tool.kind === "question" ? ownQuestion(tool, definition) : tool;
  });
  const memory = agent?.memory && new AgentMemory(agent.memory, host);
  const tools = new Map(
    [...(agent ? builtInsOf(agent, host) : workflowBuiltIns), ...(memory?.tools() ?? []), ...own].map(
      (tool) => [tool.name, tool],
    ),
  );
  const models = (agent ? [agent.model, agent.fallbackModels ?? []].flat() : []).map((given) => {
    const model = modelOf(given);
    return { model, settings: config.models?.[model.name] ?? {} };
  });
  const clash = Object.keys(agent?.providerTools ?? {}).find((listed) => tools.has(listed));
  if (clash) throw badAgent(name, `"${clash}" is the name of both a tool and a provider's tool`);
  const described = (agent ? [...tools.values()] : own)
    .filter((tool) => tool.kind !== "tool" || !tool.forbidden)
    .map((tool) => describe(tool, name));
  const prompt: Prompt = {
    instructions: agent && fixedInstructions(agent),
    tools: described.map(({ name, description, parameters }) => ({ name, description, parameters })),
    outputSchema: output && jsonSchemaOf(output),
  };
  const text = JSON.stringify(prompt);
  const code = [agent?.instructions, agent?.context?.render].filter((part) => typeof part !== "object");
  const manifest: Manifest = {
    kind,
    name,
    description,
    model: models[0]?.model.name,
    prompt: agent && sha256(text + code.join()).slice(0, 12),
    input: input && jsonSchemaOf(input),
    output: prompt.outputSchema,
    concurrency: definition.concurrency?.limit,
    checksOutput: agent?.review || agent?.checkOutput ? true : undefined,
    tools: described,
  };
  const gates = own.map(
    (tool) => tool.kind === "tool" && typeof tool.approval === "object" && tool.approval.when,
  );
  const functions = [...gates, definition.policy, definition.kind === "workflow" && definition.run];
  const fingerprint = sha256(JSON.stringify(manifest) + functions.join()).slice(0, 16);
  const deployed = { since: 0, startedAt: 0 };
  return {
    definition,
    models,
    tools,
    memory,
    prompt,
    promptSize: text.length,
    manifest,
    fingerprint,
    deployed,
  };
}

export function modelOf(given: AnyModel): Model {
  if (typeof given === "string") return openaiModel({ model: given });
  return "respond" in given ? given : aiSdkModel(given);
}

function builtInsOf(agent: Agent, host: Host): (Tool | BuiltIn)[] {
  return [
    ...(agent.askHuman === false ? [] : [askHuman(agent, host)]),
    ...(agent.directory ? [findHumans(agent, host)] : []),
    ...(agent.sleep ? [sleep] : []),
  ];
}

function fixedInstructions({ name, instructions }: Agent): string | undefined {
  if (typeof instructions !== "object") return typeof instructions === "string" ? instructions : undefined;
  try {
    return decodeText(readFileSync(instructions.file)).replaceAll("\r\n", "\n");
  } catch (error) {
    throw badAgent(name, `its instructions cannot be read (${messageOf(error)})`);
  }
}

function describe(tool: Tool | BuiltIn, agent: string): Manifest["tools"][number] {
  const { name, description } = tool;
  let parameters: JsonObject;
  try {
    parameters = jsonSchemaOf(tool.parameters);
  } catch (error) {
    throw badAgent(agent, `the parameters of "${name}" have no JSON Schema (${messageOf(error)})`);
  }
  if (parameters.type !== undefined && parameters.type !== "object") {
    throw badAgent(agent, `the parameters of "${name}" must be an object, as in z.object({ … })`);
  }
  const { approval = false, repeatable = false } = tool.kind === "tool" ? tool : {};
  const editable =
    typeof approval === "object" && typeof approval.editable === "object" ? approval.editable : [];
  const { properties, additionalProperties } = parameters;
  const isClosed = isJsonObject(properties) && additionalProperties === false;
  const unknown = isClosed ? editable.find((field) => !Object.hasOwn(properties, field)) : undefined;
  if (unknown !== undefined)
    throw badAgent(agent, `"${name}" has no parameter "${unknown}", which its \`editable\` names`);
  const conditional = typeof approval === "object" && approval.when !== undefined;
  return {
    name,
    description,
    parameters,
    repeatable,
    approval: conditional ? "sometimes" : approval ? "always" : "never",
  };
}

function badAgent(name: string, why: string): HoldpointError {
  return new HoldpointError("bad_config", `The agent "${name}" is not valid: ${why}.`);
}
