import { schemaViolation } from "@holdpoint/store/without-redis";
import { expect, test } from "vitest";
import { z } from "zod";
import { jsonSchemaOf } from "./definition.ts";
import { defineQuestion } from "./question.ts";

test("a pattern is kept in the JSON Schema, unless its flags would be lost", async () => {
  expect(await schemaViolation(jsonSchemaOf(z.string().regex(/^[a-z]+$/)), "Ab")).toContain("pattern");
  expect(await schemaViolation(jsonSchemaOf(z.string().regex(/^[a-z]+$/i)), "Ab")).toBeUndefined();
  expect(await schemaViolation(jsonSchemaOf(z.string().regex(/^a/i).endsWith("b")), "Ab")).toBeUndefined();
});

test("a question can be made from another, as tools and agents can", () => {
  const size = defineQuestion({ name: "size", description: "Ask for the size" });
  expect(defineQuestion({ ...size, from: ["ana"] })).toMatchObject({ name: "size", from: ["ana"] });
});
