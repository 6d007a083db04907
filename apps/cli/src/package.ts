import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

/** The package's root folder. It is three levels above this source file, and one above the built code in `dist/`. */
const root = new URL(import.meta.url.endsWith(".ts") ? "../../../" : "../", import.meta.url);

/** Returns the absolute path of a file in the installed package. */
export function packageFile(path: string): string {
  return fileURLToPath(new URL(path, root));
}

export const version = String(JSON.parse(readFileSync(packageFile("package.json"), "utf8")).version);
