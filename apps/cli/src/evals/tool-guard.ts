import { HoldpointError, type Json } from "@holdpoint/core";
import type { Runnable, Tool } from "@holdpoint/sdk";
import { checkNames, toolsOf } from "@holdpoint/testing/sandbox";
import type { CaseFields } from "./cases.ts";
import { matches } from "./grade.ts";

export interface ToolChoices {
  agent: Runnable;
  runTools: readonly string[];
  blockTools: readonly string[];
}

export function checkChoices({ agent, runTools, blockTools }: ToolChoices): void {
  checkNames("--run-tools", runTools, toolsOf(agent));
  checkNames("--block-tools", blockTools, toolsOf(agent));
  const both = runTools.find((name) => blockTools.includes(name));
  if (both)
    throw new HoldpointError("wrong_usage", `"${both}" is in --run-tools and --block-tools. Pick one.`);
}

/**
 * Whether an eval may really run a tool. Unless --run-tools names it, it must be read-only and need no approval. If none
 * of an agent's tools sets `readOnly`, `repeatable` counts instead.
 */
export function mayRun(tool: Tool, { agent, runTools, blockTools }: ToolChoices): boolean {
  const { name, readOnly, repeatable, approval } = tool;
  const onlyReads = toolsOf(agent).some((one) => one.readOnly !== undefined) ? readOnly : repeatable;
  return runTools.includes(name) || (Boolean(onlyReads) && !approval && !blockTools.includes(name));
}

/** Handles one case's tool calls: it returns a result that the case supplies, runs the real tool, or blocks it. */
export class ToolGuard {
  readonly blocked = new Set<string>();
  /**
   * The ids of calls that a person was asked about. A policy can require approval for a tool that has no rule itself.
   */
  readonly gated = new Set<string | undefined>();
  private readonly results: NonNullable<CaseFields["results"]>;
  private readonly used = new Set<object>();
  private readonly choices: ToolChoices;

  constructor({ results = [] }: CaseFields, choices: ToolChoices) {
    this.results = results;
    this.choices = choices;
  }

  executeFor(tool: Tool): Tool["execute"] {
    return (args, context) => {
      const given: Json = JSON.parse(JSON.stringify(args));
      const fitting = this.results.filter((one) => one.tool === tool.name && matches(one.args ?? {}, given));
      const supplied = fitting.find((one) => !this.used.has(one)) ?? fitting.at(-1);
      if (supplied) {
        this.used.add(supplied);
        if (supplied.error !== undefined) throw new Error(supplied.error);
        return supplied.result;
      }
      const approval = tool.approval || this.gated.has(context.idempotencyKey);
      if (mayRun({ ...tool, approval }, this.choices)) return tool.execute(args, context);
      this.blocked.add(tool.name);
      throw new Error(`${tool.name} is switched off here, and did not run.`);
    };
  }
}
