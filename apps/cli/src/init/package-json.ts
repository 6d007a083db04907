import { existsSync, readFileSync } from "node:fs";
import { explain, HoldpointError, messageOf } from "@holdpoint/core";
import { decodeText } from "@holdpoint/runtime";
import { z } from "zod";
import { packageFile } from "../package.ts";

const names = z.record(z.string(), z.string()).optional();
const packageJson = z.looseObject({ scripts: names, dependencies: names, devDependencies: names });
export type PackageJson = z.infer<typeof packageJson>;

const scripts = { dev: "holdpoint dev", test: "vitest run", typecheck: "tsc" };
const devTools = ["@types/node", "typescript", "vitest"];
/** What `npm init` puts in place of a test script. */
const noTest = /^echo "Error: no test specified"/;

export function readPackageJson(file: string): { fields: PackageJson; indent: string } | undefined {
  if (!existsSync(file)) return undefined;
  try {
    const text = decodeText(readFileSync(file));
    const given: object = JSON.parse(text);
    const { data, error } = packageJson.safeParse(given);
    if (error) throw new Error(explain(error));
    // The original object is spread first, so that its fields keep their order.
    return { fields: { ...given, ...data }, indent: /^[ \t]+/m.exec(text)?.[0] ?? "  " };
  } catch (error) {
    throw new HoldpointError("invalid", `Cannot read ${file} (${messageOf(error)}): mend or remove it.`);
  }
}

export function specIn(fields: PackageJson | undefined, name: string): string | undefined {
  return fields?.dependencies?.[name] ?? fields?.devDependencies?.[name];
}

/**
 * Adds the scripts and packages that the templates need, in the versions that this copy of Holdpoint is tested with.
 * Existing entries are kept.
 */
export function merged(given: PackageJson, holdpoint: string, forModel: string[]): PackageJson {
  const own = readPackageJson(packageFile("package.json"))?.fields;
  const missing = (wanted: string[]): Record<string, string> =>
    Object.fromEntries(
      wanted
        .filter((name) => specIn(given, name) === undefined)
        .map((name) => [name, name === "holdpoint" ? holdpoint : (specIn(own, name) ?? "*")]),
    );
  const kept = Object.entries(given.scripts ?? {}).filter(([, line]) => !noTest.test(line));
  return {
    ...given,
    scripts: { ...Object.fromEntries(kept), ...scripts, ...Object.fromEntries(kept) },
    dependencies: { ...given.dependencies, ...missing([...forModel, "holdpoint", "zod"]) },
    devDependencies: { ...given.devDependencies, ...missing(devTools) },
  };
}
