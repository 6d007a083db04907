import { engineNames, engineTitles, isOurs } from "../engines/engine.ts";
import { compared, type Measure, medianOf, shown } from "./measures.ts";
import type { Series } from "./results.ts";

const panel = { width: 470, height: 175 };
const margin = 20;
const labelWidth = 135;
const longestBar = 250;

/** Bars from zero. It brings its own background, so that it reads on any page whichever scheme it picks. */
export function chartOf(results: Series[]): string {
  const measures = [compared.rate, compared.stepsTime, compared.p50, compared.p99].filter((measure) =>
    engineNames.some((engine) => medianOf(results, measure, engine) > 0),
  );
  const width = 2 * panel.width + margin;
  const height = Math.ceil(measures.length / 2) * panel.height + margin;
  const panels = measures.map((measure, index) => {
    const [x, y] = [margin + (index % 2) * panel.width, margin + Math.floor(index / 2) * panel.height];
    return `<g transform="translate(${x} ${y})">\n${panelOf(results, measure)}\n</g>`;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" font-family="system-ui, sans-serif" font-size="13">
<title>Holdpoint and its peers on the same work</title>
<style>@media (prefers-color-scheme: dark) { .card { fill: #161b22 } text { fill: #e6edf3 } }</style>
<rect class="card" width="${width}" height="${height}" rx="8" fill="#f6f8fa"/>
<g fill="#1f2328">
${panels.join("\n")}
</g>
</svg>
`;
}

function panelOf(results: Series[], measure: Measure): string {
  const bars = engineNames
    .map((engine) => ({ engine, value: medianOf(results, measure, engine) }))
    .filter(({ value }) => value > 0);
  const most = Math.max(...bars.map(({ value }) => value));
  const rows = bars.map(({ engine, value }, index) => {
    const y = 40 + index * 23;
    const length = Math.max(1, Math.round((value / most) * longestBar));
    const fill = isOurs(engine) ? "#2f81f7" : "#8b949e";
    return (
      `<text y="${y + 13}">${engineTitles[engine]}</text>` +
      `<rect x="${labelWidth}" y="${y}" width="${length}" height="17" rx="2" fill="${fill}"/>` +
      `<text x="${labelWidth + length + 6}" y="${y + 13}">${shown(value)}</text>`
    );
  });
  return [
    `<text y="12" font-weight="600">${measure.title}</text>`,
    `<text y="29" font-size="11" opacity="0.75">${measure.higherIsBetter ? "Higher" : "Lower"} is better</text>`,
    ...rows,
  ].join("\n");
}
