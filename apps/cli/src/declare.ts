import type { Json } from "@holdpoint/core";
import { type Command, InvalidArgumentError, Option } from "commander";
import { parseExactly } from "./files/exact-json.ts";

// These functions are shared by the command declarations. Import nothing heavy here, or --help becomes slow.

/** Declares a subcommand with an example. A subcommand named `list` is the default of its parent. */
export function declare(parent: Command, usage: string, description: string, example: string): Command {
  return parent
    .command(usage, { isDefault: usage === "list" })
    .description(description)
    .addHelpText("after", `\nExample:\n  ${example}`);
}

export function count(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError("Give a whole number, from 1.");
  return Number(text);
}

export function wholeNumber(text: string): number {
  if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError("Give a whole number, from 0.");
  return Number(text);
}

export function each(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

export function commaSeparated(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(/\s*,\s*/)];
}

export function pairs(text: string, earlier: [string, string][] = []): [string, string][] {
  const at = text.indexOf("=");
  if (at < 1) throw new InvalidArgumentError("Write it as name=value.");
  return [...earlier, [text.slice(0, at), text.slice(at + 1)]];
}

export function fields(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  return { ...earlier, ...Object.fromEntries(pairs(text)) };
}

export function jsonValue(text: string): Json {
  try {
    return parseExactly(text);
  } catch (error) {
    const advice = `Give JSON, such as '{"cents": 500}' or '"some text"'.`;
    throw new InvalidArgumentError(error instanceof RangeError ? error.message : advice);
  }
}

export function jsonObject(text: string): Json {
  if (text.trimStart().startsWith("{")) return jsonValue(text);
  throw new InvalidArgumentError(`Give a JSON object, such as '{"cents": 500}'.`);
}

/** Adds `--tenant` to a command that talks to a server. */
export function withTenant(command: Command): Command {
  return command.option("--tenant <name>", "act inside this tenant (default: HOLDPOINT_TENANT)", (name) => {
    if (name === "") throw new InvalidArgumentError("Give the tenant's name.");
    process.env.HOLDPOINT_TENANT = name;
    return name;
  });
}

export function withJson(...declaration: Parameters<typeof declare>): Command {
  return withTenant(declare(...declaration)).option("--json", "print JSON");
}

export function statusOption(...choices: string[]): Option {
  return new Option("-s, --status <status>", "only those with this status").choices(choices);
}

export const metadataOption = ["-m, --metadata <name=value>", "metadata (may be repeated)", fields] as const;
export const limitOption = ["-n, --limit <count>", "how many at most", count, 50] as const;

/** Adds the flags that settle what a CSV file leaves open. */
export function withSheetOptions(command: Command): Command {
  return command
    .addOption(
      new Option("--decimal <mark>", "what separates a number's decimals in CSV").choices(["point", "comma"]),
    )
    .addOption(
      new Option("--total-row <what>", "what to do with a CSV row that looks like a total").choices([
        "skip",
        "keep",
      ]),
    );
}
