import { readFileSync } from "node:fs";
import { HoldpointError, messageOf } from "@holdpoint/core";
import { decodeText } from "@holdpoint/runtime";
import { parseEnvText } from "../files/env-text.ts";

/** Adds the variables in `.env` to the environment. A variable that is already set wins, even if it is empty. */
export function loadEnvFile(): void {
  let bytes: Buffer;
  try {
    bytes = readFileSync(".env");
  } catch (error) {
    throw new HoldpointError("bad_setting", `Cannot read .env (${messageOf(error)}): mend or remove it.`);
  }
  const { values, problems } = parseEnvText(decodeText(bytes));
  // A worker that `dev` has started reads the same file, and need not say the same again.
  for (const { line, why } of process.connected ? [] : problems)
    console.error(`.env, line ${line}, is left out: ${why}`);
  for (const [name, value] of values) if (value) process.env[name] ??= value;
}
