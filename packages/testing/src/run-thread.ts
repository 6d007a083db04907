import { explain, HoldpointError, type InputOf, type JsonObject, tenantName } from "@holdpoint/core";
import type { MemoryStore } from "@holdpoint/memory/contract";
import type { AiSdkLanguageModel, Model } from "@holdpoint/models";
import { modelOf } from "@holdpoint/runtime";
import type { Agent, Config, Runnable, Tool, ToolContext, ToolsOf } from "@holdpoint/sdk";
import { z } from "zod";
import { Sandbox } from "./sandbox/sandbox.ts";
import { checkNames, familyOf, toolsOf } from "./sandbox/swap.ts";
import { testThreadOf } from "./sandbox/view.ts";
import { type Script, scriptedModel } from "./scripted-model.ts";
import type { Answers, TestThread } from "./test-thread.ts";

type ToolOf<A> = Extract<ToolsOf<A>, Tool>;
type ArgsOf<Each, Name> = Each extends Tool
  ? Name extends Each["name"]
    ? z.output<Each["parameters"]>
    : never
  : never;

export interface RunOptions<A extends Runnable = Runnable> {
  /** Replaces the agent's own model. */
  model?: Script | Model | AiSdkLanguageModel;
  /**
   * Replaces the models of the agents that it uses, by the agent's name. An agent that is not named keeps its model.
   */
  models?: Record<string, Script | Model | AiSdkLanguageModel>;
  /**
   * Replaces the `execute` of tools, by the tool's name. Their schemas and approvals still apply. A tool that is not
   * named runs its real code.
   */
  tools?: { [Name in ToolOf<A>["name"]]?: (args: ArgsOf<ToolOf<A>, Name>, context: ToolContext) => unknown };
  /** The answers that people give. A request without an answer leaves the thread `waiting`. */
  answers?: Answers<A>;
  /** Replaces the memory store of every agent. By default an empty `inProcessMemory()`. */
  memory?: MemoryStore;
  /** A config that supplies the groups of humans and the prices of models. */
  config?: Pick<Config, "humans" | "models">;
  /** The files of the task. */
  files?: readonly Blob[];
  metadata?: JsonObject;
  requester?: string;
  tenant?: string;
}

const anything = z.unknown().optional();
const execute = z.custom<Tool["execute"]>((given) => typeof given === "function", "Expected a function");

/** Tests are seldom type-checked, and a mistyped option would let the real model or tool run. */
const runOptions = z.strictObject({
  model: anything,
  models: anything,
  tools: z.record(z.string(), execute).default({}),
  answers: z.custom<Answers>((given) => Array.isArray(given) || typeof given === "function").optional(),
  memory: anything,
  config: anything,
  files: z.array(z.instanceof(Blob)).optional(),
  metadata: anything,
  requester: anything,
  tenant: tenantName.optional(),
});

/** Runs a thread and its children in this process, until it has ended or needs a person. */
export async function runThread<A extends Runnable>(
  agent: A,
  input: InputOf<A>,
  options: RunOptions<A> = {},
): Promise<TestThread<A>> {
  const { data, error } = runOptions.safeParse(options);
  if (error) throw new HoldpointError("invalid", `The options are not valid: ${explain(error)}.`);
  const { model, memory, config, metadata, requester } = options;
  if (model && agent.kind === "workflow")
    throw new HoldpointError(
      "invalid",
      "A workflow has no model. Give `models`, by the names of its agents.",
    );
  const models = new Map(Object.entries(options.models ?? {}));
  if (model) models.set(agent.name, model);
  const tools = new Map(Object.entries(data.tools));
  const agents = familyOf(agent).filter(({ kind }) => kind === "agent");
  checkNames("`models`", [...models.keys()], agents);
  checkNames("`tools`", [...tools.keys()], toolsOf(agent));

  const sandbox = new Sandbox(agent, {
    swaps: { model: (each) => modelFor(each, models.get(each.name)), execute: ({ name }) => tools.get(name) },
    answers: data.answers,
    memory,
    config,
  });
  await sandbox.start({ input, tenant: data.tenant, files: data.files, metadata, requester });
  return testThreadOf(sandbox);
}

/** A scripted model takes the name of the model that it replaces, and so has the same price. */
function modelFor(
  { model }: Agent,
  given: Script | Model | AiSdkLanguageModel | undefined,
): Model | undefined {
  if (!given) return undefined;
  if (typeof given === "object" && ("respond" in given || "doStream" in given)) return modelOf(given);
  if (typeof given === "string")
    throw new HoldpointError("invalid", `A script is a list: write ["${given}"].`);
  return scriptedModel(given, [model].flat().map(modelOf)[0]?.name);
}
