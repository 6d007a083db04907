import { differences } from "@holdpoint/core";
import { expect, test } from "vitest";
import { z } from "zod";
import { shapeOf } from "./shape.ts";

test.each([
  [z.string().nullable(), null, { type: "text", nullable: true }],
  [z.int().min(1), 5, { type: "number", whole: true, min: 1, max: undefined }],
  [z.enum(["a", "b"]).default("a"), undefined, { type: "choice", choices: ["a", "b"], fallback: "a" }],
  [z.boolean(), true, { type: "choice", choices: [true, false] }],
  [z.union([z.string(), z.number()]), "5", { type: "json" }],
  [z.array(z.string()), ["a"], { type: "json" }],
  [z.record(z.string(), z.number()), { a: 1 }, { type: "json" }],
  [z.number(), "not a number", { type: "json" }],
  [z.unknown(), 2.5, { type: "number", whole: false }],
  [
    z.object({ a: z.string() }),
    { b: 1 },
    {
      fields: [
        { name: "a", required: true },
        { name: "b", required: false },
      ],
    },
  ],
])("a schema and a value get a control that can show the value: %#", (schema, value, shape) => {
  expect(shapeOf(z.toJSONSchema(schema), value)).toMatchObject(shape);
});

test("a diff names what was changed, added and removed, at any depth", () => {
  const before = { same: [1], to: { city: "Oslo", zip: 1 }, gone: null };
  expect(differences(before, { to: { zip: "1", city: "Oslo" }, same: [1], constructor: 2 })).toEqual([
    { path: ["to", "zip"], before: 1, after: "1" },
    { path: ["gone"], before: null },
    { path: ["constructor"], after: 2 },
  ]);
});
