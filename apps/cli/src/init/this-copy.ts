import { execSync } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { HoldpointError } from "@holdpoint/core";
import { packageFile, version } from "../package.ts";
import { readPackageJson, specIn } from "./package-json.ts";

// The name `holdpoint` on the public registry is someone else's, so a new project must say where to get this copy.

const tarball = `holdpoint-${version}.tgz`;
export const vendored = `vendor/${tarball}`;
const shipped = ["dist", "docs", "examples", "templates", "README.md", "CHANGELOG.md", "LICENSE"];
const packTimeoutMs = 120_000;

export function isLocal(spec: string): boolean {
  return /^(file:|git\+file:|link:|workspace:|[./]|~\/)/.test(spec);
}

/** Whether a build that sees only the project's folder, such as a Docker build, can install from this spec. */
export function installsFromProject(spec: string): boolean {
  return !isLocal(spec) || (/^file:[^/~].*\.tgz$/.test(spec) && !/\.\.[\\/]|^file:\w:/.test(spec));
}

/** Returns the dependency spec that this copy was installed from, if that spec works on any machine. */
export function remoteSpec(): string | undefined {
  if (basename(packageFile("..")) !== "node_modules") return undefined;
  const spec = specIn(readPackageJson(packageFile("../../package.json"))?.fields, "holdpoint");
  // A bare version would be looked up in whichever registry the new project uses.
  return spec && /[:/]/.test(spec) && !isLocal(spec) ? spec : undefined;
}

/**
 * Packs this already built copy into the project's vendor folder, without its build scripts. Returns false if the
 * tarball was already there.
 */
export function packInto(folder: string): boolean {
  if (existsSync(join(folder, vendored))) return false;
  const stage = mkdtempSync(join(tmpdir(), "holdpoint-pack-"));
  try {
    for (const path of shipped.filter((name) => existsSync(packageFile(name))))
      cpSync(packageFile(path), join(stage, path), { recursive: true });
    const own = readPackageJson(packageFile("package.json"))?.fields;
    writeFileSync(join(stage, "package.json"), JSON.stringify({ ...own, scripts: {} }, null, 2));
    try {
      execSync("npm pack --pack-destination .", { cwd: stage, stdio: "ignore", timeout: packTimeoutMs });
    } catch {
      throw new HoldpointError("unavailable", "Could not pack Holdpoint: check that `npm pack` works here.");
    }
    cpSync(join(stage, tarball), join(folder, vendored));
    return true;
  } finally {
    rmSync(stage, { recursive: true, force: true });
  }
}
