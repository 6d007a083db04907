import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { randomId } from "@holdpoint/store/without-redis";

/** Where `holdpoint dev` keeps its data, and where the other commands find out how to reach it. */
export const dataDir = ".holdpoint";
export const redisDir = join(dataDir, "redis");

export function readDevFile(name: "admin-key" | "url"): string | undefined {
  const file = join(dataDir, name);
  return (existsSync(file) && readFileSync(file, "utf8").trim()) || undefined;
}

export function writeDevFile(name: "admin-key" | "url", text: string): string {
  mkdirSync(dataDir, { recursive: true });
  writeFileSync(join(dataDir, ".gitignore"), "*\n");
  writeFileSync(join(dataDir, name), `${text}\n`, { mode: 0o600 });
  return text;
}

/** Returns the same admin API key on every start, so that clients that were set up with it keep working. */
export function devAdminKey(): string {
  return readDevFile("admin-key") ?? writeDevFile("admin-key", `hp_dev_${randomId(32)}`);
}
