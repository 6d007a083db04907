import { expect, test } from "vitest";
import { schemaViolation } from "./json-schema.ts";

test.each([
  ["^\\d{3}\\-\\d{4}$", "555-0100"],
  ["^\\p{Letter}+$", "Åsa"],
])("the pattern %s is read as zod would read it", async (pattern, text) => {
  expect(await schemaViolation({ type: "string", pattern }, text)).toBeUndefined();
  expect(await schemaViolation({ type: "string", pattern }, "?")).toMatch(/must match pattern/);
});
