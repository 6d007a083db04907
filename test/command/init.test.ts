import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { provider } from "../support/native-models.ts";
import { deployment, holdpoint, repo, scratchDir } from "../support/processes.ts";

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

test.each([
  ["anthropic", "anthropic", "ANTHROPIC_API_KEY", "claude-sonnet-4-6"],
  ["gemini", "google", "GOOGLE_GENERATIVE_AI_API_KEY", "gemini-flash-latest"],
])(
  "a project for %s has its package and its key's name, and `doctor` checks its model",
  async (name, sdk, key, model) => {
    const cwd = scratchDir();
    const running = holdpoint(["init", "--provider", name], { cwd });
    expect([await running.exited, running.stdout]).toEqual([0, expect.stringContaining(`set ${key}`)]);
    const read = (file) => readFileSync(join(cwd, file), "utf8");
    expect(JSON.parse(read("package.json")).dependencies[`@ai-sdk/${sdk}`]).toMatch(/^\^\d/);
    expect(read(".env.example")).toContain(`${key}=\n\n# Required`);
    expect(read(".env.example") + read("agents/model.ts")).not.toMatch(/openai/i);

    // The provider's default address is replaced, since not every provider reads one from the environment.
    const server = await provider(
      { text: "OK", finish: "truncated" },
      { status: 401, error: "The key is wrong" },
    );
    const factory = sdk === "google" ? "createGoogleGenerativeAI" : "createAnthropic";
    const pointed = `import { ${factory} } from "@ai-sdk/${sdk}";\nconst ${sdk} = ${factory}({ baseURL: "${server.url}" });`;
    writeFileSync(join(cwd, "agents/model.ts"), read("agents/model.ts").replace(/^.*/, pointed));
    mkdirSync(join(cwd, "node_modules"));
    symlinkSync(join(repo, "node_modules/@ai-sdk"), join(cwd, "node_modules/@ai-sdk"));
    for (const expected of [`${model} answers.`, "The key is wrong"]) {
      const doctor = holdpoint(["doctor"], { cwd, env: { ...deployment().env, [key]: "k" } });
      await doctor.exited;
      expect(doctor.stdout).toContain(expected);
    }
  },
);
