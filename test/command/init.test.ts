import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { holdpoint, scratchDir } from "../support/processes.ts";

// scripts/try-install.sh installs such a project and runs it.

async function init(files = {}) {
  const cwd = scratchDir();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  const running = holdpoint(["init"], { cwd });
  const code = await running.exited;
  return { cwd, code, running, read: (name) => readFileSync(join(cwd, name), "utf8") };
}

test("a new project depends on a packed copy of this very package", async () => {
  const { cwd, read } = await init();
  const tarball = JSON.parse(read("package.json")).dependencies.holdpoint.replace(/^file:/, "");
  expect(execFileSync("tar", ["tzf", tarball], { cwd, encoding: "utf8" })).toContain("package/dist/cli.js");
  expect(read(".gitignore")).toContain(".env");
});

test("what is there stays, and package.json gains only what it lacks", async () => {
  const given = {
    name: "shop",
    scripts: { test: "jest" },
    dependencies: { holdpoint: "github:me/holdpoint" },
  };
  const { read, running } = await init({
    "package.json": `\ufeff${JSON.stringify(given)}`,
    Dockerfile: "mine",
  });
  expect(JSON.parse(read("package.json"))).toMatchObject({
    ...given,
    scripts: { test: "jest", dev: "holdpoint dev" },
  });
  expect(read("Dockerfile")).toBe("mine");
  expect(running.stdout).toMatch(/kept +Dockerfile/);
});

test("the image gets a copy of a package that lies outside the project", async () => {
  const { cwd, read } = await init({ "package.json": '{"dependencies":{"holdpoint":"file:../h.tgz"}}' });
  expect(read("package.json")).toContain("file:../h.tgz");
  expect(read("Dockerfile")).toContain(`holdpoint=file:vendor/${readdirSync(join(cwd, "vendor"))[0]}\n`);
});

test("a broken package.json stops it before anything is written", async () => {
  const { cwd, code, running } = await init({ "package.json": "{" });
  expect([code, readdirSync(cwd)]).toEqual([1, ["package.json"]]);
  expect(running.stderr).toMatch(/^Cannot read package.json .*\n$/);
});
