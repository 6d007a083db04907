import { readFileSync } from "node:fs";
import { parseEnv } from "node:util";
import { HoldpointError, messageOf } from "@holdpoint/core";
import { decodeText } from "@holdpoint/runtime";

/** Adds the variables in `.env` to the environment. A variable that is already set wins, even if it is empty. */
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
