import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));

function consoleFiles(): Record<string, string> {
  const folder = join(root, "apps/console/dist");
  const names = existsSync(folder) ? readdirSync(folder, { recursive: true, encoding: "utf8" }) : [];
  return Object.fromEntries(
    names
      .filter((name) => /\.(html|js|css|svg|md)$/.test(name))
      .map((name) => [name.replaceAll("\\", "/"), readFileSync(join(folder, name), "utf8")]),
  );
}

const modules: Record<string, () => unknown> = {
  "virtual:console": consoleFiles,
  "virtual:version": () => JSON.parse(readFileSync(join(root, "package.json"), "utf8")).version,
};

/**
 * Turns what would otherwise be read from the package's files into modules, for the build and for the tests. An
 * application that bundles Holdpoint takes only its modules along.
 */
export const builtInModules = {
  name: "built-in-modules",
  resolveId: (source: string): string | undefined =>
    Object.hasOwn(modules, source) ? `\0${source}` : undefined,
  load(id: string): string | undefined {
    const read = id.startsWith("\0virtual:") ? modules[id.slice(1)] : undefined;
    return read && `export default ${JSON.stringify(read())};`;
  },
};
