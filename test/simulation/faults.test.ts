import { rmSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { bundle } from "./bundle.ts";
import { faults } from "./faults.ts";

const folder = await bundle({ withFaults: true });
afterAll(() => {
  globalThis.fault = undefined;
  rmSync(folder, { recursive: true });
});
const stories = await import(join(folder, "stories.mjs"));

// The rarest fault takes most of a minute to find. A search that was given up on would go on beside the next one, and
// spoil it, since both replace the clock.
const searching = { timeout: 600_000 };

function simulate(options, fault?: string) {
  globalThis.fault = fault;
  return stories.simulate(options);
}

test.each(Object.entries(faults))("the fault %s is found", searching, async (name, { promise }) => {
  const { failure } = await simulate({ threads: 20_000, shrinks: false }, name);
  expect(failure?.story.split("\n").at(-1)).toMatch(`Promise ${promise}:`);
});

test("a seed tells the same story each time", searching, async () => {
  const { failure } = await simulate({ threads: 20_000 }, "step-by-name");
  const again = await simulate({ seed: failure.seed, threads: 1 }, "step-by-name");
  expect(again.failure.story).toBe(failure.story);
});
