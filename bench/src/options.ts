import { Command, InvalidArgumentError } from "commander";
import { type EngineName, engineNames } from "./engines/engine.ts";
import { comparative, type WorkloadName, workloadNames } from "./plan.ts";

export interface Options {
  only: WorkloadName[];
  engines: EngineName[];
  runs?: number;
  soakMinutes?: number;
  smoke?: boolean;
  profile?: boolean;
  report?: boolean;
  write?: boolean;
  allowNetwork?: boolean;
}

export function readOptions(): Options {
  const program = new Command("npm run bench --")
    .option("--only <workloads>", `all, or some of ${workloadNames.join(",")}`, someOf(workloadNames), [
      ...comparative,
    ])
    .option("--engines <names>", `all, or some of ${engineNames.join(",")}`, someOf(engineNames), engineNames)
    .option("--runs <n>", "by default 3 of a comparative workload, and 1 of the others", (text) => {
      if (/^[1-9]\d?$/.test(text)) return Number(text);
      throw new InvalidArgumentError("Give a whole number from 1 to 99.");
    })
    .option("--soak-minutes <n>", "10 by default", (text) => {
      if (Number(text) > 0 && Number(text) <= 120) return Number(text);
      throw new InvalidArgumentError("Give a number above 0, up to 120.");
    })
    .option("--smoke", "tiny sizes, which only show that each part works")
    .option("--profile", "have Holdpoint's processes write CPU profiles")
    .option("--report", "run nothing, and report the results so far")
    .option("--write", "put the tables and the chart into docs/internals/benchmarks.md")
    .option("--allow-network", "start Restate even where it cannot be cut off from the internet");
  const options = program.parse().opts<Options>();
  if (options.write && (options.smoke || options.profile))
    program.error("Figures from --smoke or --profile are not for the docs: leave out --write.");
  return options;
}

function someOf<Name extends string>(known: readonly Name[]): (text: string) => Name[] {
  return (text) => {
    const given = text === "all" ? known : text.split(",");
    if (given.every((name) => known.includes(name as Name)))
      return known.filter((name) => given.includes(name));
    throw new InvalidArgumentError(`Give all, or some of ${known.join(",")}.`);
  };
}
