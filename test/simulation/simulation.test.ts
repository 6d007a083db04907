import { readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { bundle } from "./bundle.ts";

const folder = await bundle();
afterAll(() => rmSync(folder, { recursive: true }));
const { simulate } = await import(join(folder, "stories.mjs"));

test("each planted fault still has its one place in the code", async () => {
  const withFaults = await bundle({ withFaults: true });
  onTestFinished(() => rmSync(withFaults, { recursive: true }));
  expect(readdirSync(withFaults)).toContain("stories.mjs");
});

test("no story breaks a promise, and the stories reach what matters", async () => {
  const { failure, reached } = await simulate({ threads: 3_000 });
  expect(failure && `Seed ${failure.seed}:\n${failure.story}`).toBeUndefined();
  expect([...reached].sort()).toEqual([
    "a call ran after it was asked about again",
    "a call ran again",
    "a cancel ran an undo step",
    "a changed workflow stopped",
    "a failed undo step ran again",
    "a grandchild ran a call",
    "a quorum ran a call again",
    "a resume took a step again",
    "a rollback ran an undo step",
    "a thread stalled",
    "a thread waited in line",
    "a user answered",
    "an answer passed its review",
    "an approved call ran with files",
    "an edited call ran",
    "an order ended as bounced",
    "an order ended as failed",
    "an order ended as late",
    "an order ended as no signal",
    "an order ended as paid",
    "an order ended as refused",
    "an order ended as screened out",
    "pay ran in a fork",
    "silence ran a call",
    "wire ran in a fork",
  ]);
});

// These turn up about once in 300,000 threads. A change to the stories' random choices needs new seeds.
test.each([
  ["silence does not undo an edit to a step that a deploy withdrew", 136_429],
  ["a wait keeps its deadline through a refused signal and a deploy", 181_627],
  ["a wait keeps its deadline through a refused signal and a rollback", 183_974],
])("%s", async (_, seed) => {
  expect((await simulate({ seed, threads: 1 })).failure?.story).toBeUndefined();
});

test.each(["oracle.ts", "consent-oracle.ts", "order-oracle.ts", "versions.ts"])(
  "%s shares no code with the product",
  (name) => {
    const imported = readFileSync(join(import.meta.dirname, name), "utf8").match(/(?<=from ")[^"]+/g) ?? [];
    expect(
      imported.filter((path) => !/^(node:|\.\/(consent-oracle|order-oracle|versions)\.ts$)/.test(path)),
    ).toEqual([]);
  },
);
