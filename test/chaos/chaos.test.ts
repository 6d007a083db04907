import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { findPostgres } from "../support/postgres.ts";
import { scratchDir } from "../support/processes.ts";
import { withoutStartedCommit } from "./mutant.ts";
import { runChaos } from "./run.ts";

const small = { seed: 1, threads: 100 };
const timeout = 240_000;

test("a small chaos run breaks no promise", { timeout }, async () => {
  const { verdict, problems, counts } = await runChaos({ ...small, dir: scratchDir() });
  expect([verdict, problems]).toEqual([{ lost: [], unapproved: [], repeated: [], stuck: [] }, []]);
  expect(counts.thread).toBe(small.threads);
  const faults = ["kill a paying worker", "kill a worker", "freeze a worker", "kill a server", "kill Redis"];
  expect(Object.keys(counts)).toEqual(
    expect.arrayContaining([...faults, "model 429", "model 500", "broken stream"]),
  );
});

test.skipIf(!findPostgres())(
  "nor does one with an archive, in which Postgres is killed too",
  { timeout },
  async () => {
    const { verdict, problems, counts } = await runChaos({
      seed: 2,
      threads: 120,
      hasArchive: true,
      dir: scratchDir(),
    });
    expect([verdict, problems]).toEqual([{ lost: [], unapproved: [], repeated: [], stuck: [] }, []]);
    expect(counts["kill Postgres"]).toBe(1);
    expect(counts["thread in the archive"]).toBeGreaterThan(0);
  },
);

test("the first run finds repeated payments once the started commit is taken out", { timeout }, async () => {
  const { verdict } = await runChaos({ ...small, dir: scratchDir(), mutant: true });
  expect(verdict.repeated).not.toEqual([]);
});

test("a build that the mutation no longer fits is refused", () => {
  const build = scratchDir();
  mkdirSync(join(build, "dist"));
  for (const name of ["package.json", "dist/cli.js"]) writeFileSync(join(build, name), "{}");
  expect(() => withoutStartedCommit(build, scratchDir())).toThrow(/fits 0 places/);
});
