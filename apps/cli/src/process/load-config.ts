import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, relative, resolve } from "node:path";
import { HoldpointError, isRefusal, messageOf } from "@holdpoint/core";
import { closeMcpConnections, runHook } from "@holdpoint/runtime";
import { type Config, defineConfig } from "@holdpoint/sdk";
import type { Jiti } from "jiti";
import { packageFile } from "../package.ts";
import { beforeExit } from "./before-exit.ts";

const defaultNames = ["ts", "mts", "mjs", "js"].map((ending) => `holdpoint.config.${ending}`);

export function findConfig(given: string | undefined): string {
  const found = (given === undefined ? defaultNames : [given]).find((name) => existsSync(name));
  if (found !== undefined) return resolve(found);
  throw new HoldpointError(
    "bad_config",
    given === undefined
      ? "There is no holdpoint.config.ts here: write one, or name another file with --config."
      : `There is no file ${given}: check the path given to --config.`,
  );
}

/** Imports a user's TypeScript or JavaScript module, and returns its default export. */
export async function importDefault(file: string): Promise<unknown> {
  beforeExit.add(closeMcpConnections);
  const { createJiti } = await import("jiti");
  // `holdpoint` must not be in `nativeModules`. jiti matches those by path, so it would leave the installed examples to
  // Node, which refuses TypeScript under node_modules.
  const options = { alias: missingPackages(file), nativeModules: ["zod"] };
  let jiti: Jiti;
  try {
    jiti = createJiti(file, { ...options, tsconfigPaths: tsconfigOf(file) });
  } catch {
    // A tsconfig.json may extend a package that is not installed in production. A config without aliases still loads.
    jiti = createJiti(file, options);
  }
  try {
    return await jiti.import(file, { default: true });
  } catch (error) {
    if (isRefusal(error)) throw error;
    const why = messageOf(error).split("\nRequire stack")[0]?.replace(/\s+/g, " ").replace(/\.$/, "");
    throw new HoldpointError("bad_config", `Cannot load ${relative(".", file)}: ${why}.`);
  }
}

/** The nearest tsconfig.json. Holdpoint's own does not count: it would lead its examples to the unbuilt source. */
function tsconfigOf(path: string): string | false {
  const folder = dirname(path);
  if (folder === path) return false;
  const tsconfig = join(folder, "tsconfig.json");
  if (!existsSync(tsconfig)) return tsconfigOf(folder);
  return tsconfig !== packageFile("tsconfig.json") && tsconfig;
}

export async function loadConfig(file: string): Promise<Config> {
  const exported = await importDefault(file);
  if (typeof exported !== "object" || exported === null || !("agents" in exported)) {
    const advice = "end it with `export default defineConfig({ agents })`";
    throw new HoldpointError("bad_config", `${relative(".", file)} exports no config: ${advice}.`);
  }
  return defineConfig({ ...exported } as Config);
}

/** Runs a config's hooks around a command that runs its code without a worker. */
export async function startHooks(config: Config): Promise<void> {
  await runHook(config, "onWorkerStart");
  beforeExit.add(() => runHook(config, "onWorkerStop").catch((error) => console.error(messageOf(error))));
}

/**
 * Returns aliases to the CLI's own `holdpoint` and `zod`, for a config that cannot resolve them itself, such as a file
 * mounted into the Docker image.
 */
function missingPackages(file: string): Record<string, string> {
  const own = {
    holdpoint: packageFile("dist/index.js"),
    zod: dirname(createRequire(import.meta.url).resolve("zod/package.json")),
  };
  return Object.fromEntries(Object.entries(own).filter(([name]) => !canResolve(name, file)));
}

function canResolve(name: string, from: string): boolean {
  try {
    return Boolean(createRequire(from).resolve(name));
  } catch {
    return false;
  }
}
