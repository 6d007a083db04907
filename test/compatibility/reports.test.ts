import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { fromShorthand } from "../../packages/store/src/shorthand.ts";
import { startFleet } from "../support/fleet.ts";
import { repo } from "../support/processes.ts";
import { shop } from "../support/shop.ts";

// A change to a report is a change to what users rely on. If it only adds, accept it with `npm test -- -u`.

/** TypeScript lists literals and inferred fields in the order in which it met them, which differs between builds. */
function sortedChoices(types: string) {
  return types
    .replace(/(^ *\w+: ("\w+"|z\.Zod.*);\n){2,}/gm, (members) =>
      members
        .split(/(?<=\n)/)
        .sort()
        .join(""),
    )
    .replace(/"[^"\n]*"( \| "[^"\n]*")+/g, (union) => union.split(" | ").sort().join(" | "));
}

test("the OpenAPI document is as reported", async () => {
  const { body } = await (await startFleet(shop().config)).api("GET", "/openapi.json");
  await expect(`${JSON.stringify(body, null, 1)}\n`).toMatchFileSnapshot("openapi.report");
});

test("the public types are as reported", async () => {
  const names = readdirSync(join(repo, "dist")).filter((name) => name.endsWith(".d.ts"));
  const files = names.map((name) => `// ${name}\n${readFileSync(join(repo, "dist", name), "utf8")}`);
  const bare = files.map((text) =>
    text.replace(/-[\w-]{8}\.(d\.ts|js)/g, "-chunk").replace(/^\s*(\/\*\*[\s\S]*?\*\/|\/\/#.*)\n/gm, ""),
  );
  await expect(sortedChoices(bare.sort().join("\n"))).toMatchFileSnapshot("types.report");
});

test("the codes of the stored shorthand are as reported", async () => {
  const codes = Array.from({ length: 95 }, (_, index) => String.fromCharCode(0x20 + index));
  const lines = codes.map((code) => `${code} ${fromShorthand(`\u0001${code}`)}\n`);
  await expect(lines.filter((line) => !line.includes("\u0001")).join("")).toMatchFileSnapshot(
    "shorthand.report",
  );
});
