import { readFileSync } from "node:fs";
import { parseEnv } from "node:util";
import { HoldpointError, messageOf } from "@holdpoint/core";
import { decodeText } from "@holdpoint/runtime";

/** Adds what `.env` sets to the environment, which wins even with an empty value. */
export function loadEnvFile(): void {
  let bytes: Buffer;
  try {
    bytes = readFileSync(".env");
  } catch (error) {
    throw new HoldpointError("bad_setting", `Cannot read .env (${messageOf(error)}): mend or remove it.`);
  }
  for (const [name, value] of Object.entries(parseEnv(decodeText(bytes).replace(/\r\n?/g, "\n")))) {
    if (value) process.env[name] ??= value;
  }
}
