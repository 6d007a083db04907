import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { threadEvent } from "@holdpoint/core";
import { expect, test } from "vitest";
import { repo } from "../support/processes.ts";

const read = (page) => readFileSync(join(repo, page), "utf8");
const manual = readdirSync(join(repo, "docs"), { recursive: true }).filter((name) => name.endsWith(".md"));
const withoutCode = (page) => read(page).replace(/^ *```.*?^ *```/gms, "");
const anchorsOf = (page) =>
  [...withoutCode(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

test("every link leads to a file, and to a heading that it has", () => {
  const broken = [];
  for (const page of [
    "README.md",
    "CHANGELOG.md",
    "CONTRIBUTING.md",
    "examples/next/README.md",
    ...manual.map((name) => `docs/${name}`),
  ]) {
    for (const [link, path, anchor] of withoutCode(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)) {
      const target = path ? join(dirname(page), path) : page;
      if (!existsSync(join(repo, target)) || (anchor && !anchorsOf(target).includes(anchor)))
        broken.push(`${page}: ${link}`);
    }
  }
  expect(broken).toEqual([]);
});

test("the index has every page, and the list of events every type", () => {
  expect(
    manual.filter((name) => name !== "README.md" && !read("docs/README.md").includes(`(${name})`)),
  ).toEqual([]);
  const types = threadEvent.options.map(({ shape }) => shape.type.value);
  expect(types.filter((type) => !read("docs/reference/events.md").includes(`\`${type}\``))).toEqual([]);
});
