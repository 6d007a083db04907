import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { defineWorkflow, jsonSchemaOf } from "@holdpoint/sdk";
import { afterAll, describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { readCases } from "../evals/cases.ts";
import { readRows } from "./task-rows.ts";

const dir = mkdtempSync(join(tmpdir(), "holdpoint-rows-"));
afterAll(() => rmSync(dir, { recursive: true }));
const input = z.object({ order: z.string(), amount: z.number(), unitPrice: z.number().optional() });
const agent = defineWorkflow({
  name: "pay",
  input,
  output: z.object({ due: z.number() }),
  run: async () => ({ due: 1 }),
});
const sample = (name) =>
  readFileSync(new URL(`../../../../test/command/inputs/${name}`, import.meta.url), "utf8");
const sheet = (...amounts) =>
  `input.order;input.amount\n${amounts.map((amount, n) => `A-${n};${amount}`).join("\n")}`;

function saved(text) {
  writeFileSync(join(dir, "rows"), text);
  return join(dir, "rows");
}

/** An eval's cases need something to check. */
const withStatus = (text) =>
  text.startsWith("{")
    ? text.replace("{", '{"status":"completed",')
    : text.replace(
        /^.+$/gm,
        (row, at) =>
          `${row}${text.includes(";") ? ";" : ","}${at === 0 ? "status" : /total|summe|^,/i.test(row) ? "" : "completed"}`,
      );
const readers = {
  enqueue: async (text, flags) =>
    (
      await readRows(saved(text), [{ name: "pay", input: jsonSchemaOf(input) }], { agent: "pay", ...flags })
    ).map(({ task }) => task.input),
  eval: async (text, flags) =>
    (await readCases(saved(withStatus(text)), agent, flags)).cases.map((one) => one.input),
};

describe.each(Object.entries(readers))("%s", (_, read) => {
  test.each([
    [sample("decimal-comma.csv"), {}, [12.5]],
    [sample("upper-case-header.csv"), {}, [10]],
    [sample("grouped-or-decimal.csv"), { decimal: "comma" }, [1249]],
    [sample("grouped-or-decimal.csv"), { decimal: "point" }, [1.249]],
    [sample("total-row.csv"), { totalRow: "skip" }, [10, 20]],
    [sheet("1.249", "12,50"), {}, [1249, 12.5]],
    [sheet("1,249", "12.50", "1.249"), {}, [1249, 12.5, 1.249]],
    [sheet("1.234.567,89", "1\u202f234,5", "−7", "0,125"), {}, [1234567.89, 1234.5, -7, 0.125]],
    [sheet("1'234.50", "1,23,456", "1e3", ".5", "+007"), {}, [1234.5, 123456, 1000, 0.5, 7]],
    ["input.order;input.amount;input.Unit Price\nA;1.249;3,5", {}, [1249]],
    ["input.order,input.amount\nA,1\nB,2\nC,3", {}, [1, 2, 3]],
    ["id,input.order,input.amount,note\n1,A,10,a\n2,B,20,b\n3,C,75,", {}, [10, 20, 75]],
    ["input.order;input.amount\nA;1\nB;2\nZwischensumme;3\nC;4\nSumme:;7", { totalRow: "skip" }, [1, 2, 4]],
  ])("%j with %j", async (text, flags, amounts) => {
    vi.spyOn(console, "error").mockImplementation(() => {});
    expect((await read(text, flags)).map(({ amount }) => amount)).toEqual(amounts);
  });

  test.each([
    [sample("total-row.csv"), {}, /line 4: .*--total-row skip/],
    ["input.order,input.amount\nA,1\nB,2\n,3", {}, /line 4: .*total/],
    [sample("grouped-or-decimal.csv"), {}, /line 2: .*ambiguous.*1\.249.*1249/],
    [sheet("1,5", "2.5", "1,249"), {}, /line 4: .*ambiguous/],
    [sheet("12.50"), { decimal: "comma" }, /line 2: .*no number with a decimal comma/],
    [sample("long-number.jsonl"), {}, /line 1: The number 12345678901234567890 is too long/],
    [sheet("12345678901234567890"), {}, /line 2: .*too long/],
    ["input.order,input.amount\n1.23457E+19,1", {}, /line 2: A spreadsheet has shortened/],
    ["input.order,input.ORDER,input.amount\nA,B,1", {}, /Two columns give "input.order"/],
  ])("%j is refused", async (text, flags, why) => {
    await expect(read(text, flags)).rejects.toThrow(why);
  });
});

test("a total is a task like any other if a flag says so, and digits within text are left alone", async () => {
  expect(await readers.enqueue(sample("total-row.csv"), { totalRow: "keep" })).toHaveLength(3);
  const exact = { order: "12345678901234567890", amount: 0.1234567890123456 };
  expect(await readers.enqueue(JSON.stringify({ input: exact }))).toEqual([exact]);
});

test("what a case expects is read by the output's schema", async () => {
  const { cases } = await readCases(saved("input.order;input.amount;EXPECTED.DUE\nA;1;12,50"), agent);
  expect(cases[0].expected).toEqual({ due: 12.5 });
});

describe("a row's files", () => {
  const rowOf = async (text) => (await readRows(saved(text), [{ name: "read" }], { agent: "read" }))[0];

  test("tell it from a row that is otherwise the same", async () => {
    const monday = await rowOf('{"input":"Pay","files":["file_a"]}');
    expect((await rowOf('{"input":"Pay","files":["file_b"]}')).key).not.toBe(monday.key);
    expect(await rowOf("input,files\nPay,file_a")).toMatchObject({ key: monday.key, task: monday.task });
  });

  test("are metadata where they are no ids of uploads", async () => {
    const { task } = await rowOf("input,files\nPay,bill.pdf");
    expect([task.files, task.metadata]).toEqual([undefined, { files: "bill.pdf" }]);
  });
});
