import { lstatSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { HoldpointError, visible } from "@holdpoint/core";
import { merged, type PackageJson, readPackageJson, specIn } from "../init/package-json.ts";
import { forProvider, providers } from "../init/providers.ts";
import { installsFromProject, packInto, remoteSpec, vendored } from "../init/this-copy.ts";
import { packageFile } from "../package.ts";

const nextSteps = (keyVariable: string): string => `  npm install
  npm test
  npx holdpoint dev

Open the console by the link that it prints. Then, in a second terminal:
  npx holdpoint run support "Refund 49 dollars for order A-1001"
and approve the refund there or in the console.

So far the agent follows a few rules and uses no LLM. For a real model, copy
.env.example to .env, set ${keyVariable}, and start \`holdpoint dev\` again.`;

const installVendored = `# package.json takes holdpoint from a place that this build cannot see. When you upgrade, replace this copy too.
RUN npm pkg delete devDependencies.holdpoint && npm pkg set dependencies.holdpoint=file:${vendored}
`;

export function init(folder: string, options: { provider: string }): void {
  const provider = providers[options.provider];
  if (statSync(folder, { throwIfNoEntry: false })?.isDirectory() === false)
    throw new HoldpointError("invalid", `${folder} is a file: name a folder.`);
  const existing = readPackageJson(join(folder, "package.json"));
  const given = existing?.fields ?? newPackage(folder);
  const holdpoint = specIn(given, "holdpoint") ?? remoteSpec() ?? `file:${vendored}`;
  const imageCanInstall = installsFromProject(holdpoint) && given.devDependencies?.holdpoint === undefined;
  const needsCopy = !imageCanInstall || holdpoint === `file:${vendored}`;

  const created = needsCopy && packInto(folder) ? [vendored] : [];
  const kept: string[] = [];
  for (const [name, forOpenAi] of templates()) {
    const template = provider ? forProvider(name, forOpenAi, provider) : forOpenAi;
    const file = join(folder, name);
    const isTaken = lstatSync(file, { throwIfNoEntry: false }) !== undefined;
    (isTaken ? kept : created).push(name);
    if (isTaken) continue;
    const isAdapted = name === "Dockerfile" && !imageCanInstall;
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, isAdapted ? template.replace(/^(?=RUN npm install)/m, installVendored) : template);
  }
  const text = JSON.stringify(
    merged(given, holdpoint, provider ? [`@ai-sdk/${provider.name}`] : []),
    null,
    existing?.indent ?? 2,
  );
  writeFileSync(join(folder, "package.json"), `${text}\n`);
  if (!existing) created.push("package.json");

  const lines = [
    ...created.map((name) => `created  ${name}`),
    ...kept.map((name) => `kept     ${name}`),
    ...(existing ? ["merged   package.json"] : []),
    `\nNext${resolve(folder) === process.cwd() ? "" : `, in ${folder}`}:\n${nextSteps(provider?.keyVariable ?? "OPENAI_API_KEY")}`,
  ];
  console.log(visible(lines.join("\n")));
}

function newPackage(folder: string): PackageJson {
  const words = basename(resolve(folder))
    .toLowerCase()
    .match(/[a-z0-9]+/g);
  const name = words?.join("-") ?? "agents";
  return { name: name === "holdpoint" ? "agents" : name, private: true, type: "module" };
}

/** A leading _ in a template's name stands for a dot, because npm leaves some dotfiles out of a package. */
function templates(): [name: string, text: string][] {
  const root = packageFile("templates");
  return readdirSync(root, { recursive: true, encoding: "utf8" })
    .filter((path) => statSync(join(root, path)).isFile())
    .sort()
    .map((path) => [path.replace(/^_/, "."), readFileSync(join(root, path), "utf8")]);
}
