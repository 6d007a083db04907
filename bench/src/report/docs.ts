import { readFileSync, writeFileSync } from "node:fs";
import { fromRoot } from "../paths.ts";
import { isComparative } from "../plan.ts";
import { chartOf } from "./chart.ts";
import type { Series } from "./results.ts";
import { tablesOf } from "./tables.ts";

const place = /(<!-- results -->\n)[\s\S]*(<!-- \/results -->)/;

export function writeDocs(results: Series[]): void {
  const file = fromRoot("docs/internals/benchmarks.md");
  const page = readFileSync(file, "utf8");
  if (!place.test(page)) throw new Error(`${file} needs the lines <!-- results --> and <!-- /results -->.`);
  let text = tablesOf(results);
  if (results.some(({ workload }) => isComparative(workload))) {
    writeFileSync(fromRoot("docs/internals/benchmarks.svg"), chartOf(results));
    text = `![The first table as bar charts](benchmarks.svg)\n\n${text}`;
  }
  writeFileSync(
    file,
    page.replace(place, (_, start, end) => `${start}\n${text}\n\n${end}`),
  );
  console.error(`Wrote ${file}`);
}
