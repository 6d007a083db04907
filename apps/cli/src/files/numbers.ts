import type { SheetOptions } from "./record.ts";

export type DecimalMark = NonNullable<SheetOptions["decimal"]>;

/** What a cell means under each decimal mark, as JSON. A mark under which it is no number is absent. */
export type Readings = Partial<Record<DecimalMark, string>>;

/** Groups have three digits, except in India, where all but the last have two. A grouped number never begins with 0. */
function patternOf(decimal: string, group: string): RegExp {
  const grouped = `[1-9]\\d{0,2}(?<mark>[${group} '’\u00a0\u202f\u2009])(?:(?:\\d{2}\\k<mark>)*|(?:\\d{3}\\k<mark>)*)\\d{3}`;
  return new RegExp(
    `^(?<sign>[+−-]?)(?=[${decimal}]?\\d)(?<whole>${grouped}|\\d*)(?:[${decimal}](?<fraction>\\d+))?(?<exponent>[eE][+-]?\\d+)?$`,
  );
}

const patterns = { point: patternOf(".", ","), comma: patternOf(",", ".") };

export function readingsOf(cell: string): Readings {
  const read = (pattern: RegExp): string | undefined => {
    const { sign, whole, fraction, exponent = "", mark } = pattern.exec(cell)?.groups ?? {};
    if (whole === undefined || (mark && exponent)) return undefined;
    const digits = whole.replace(/\D/g, "").replace(/^0+/, "") || "0";
    return `${sign && sign !== "+" ? "-" : ""}${digits}${fraction ? `.${fraction}` : ""}${exponent}`;
  };
  return { point: read(patterns.point), comma: read(patterns.comma) };
}

/** The decimal mark that this cell proves its sheet to have, if it is a number under only one. */
export function markProvedBy({ point, comma }: Readings): DecimalMark | undefined {
  if ((point === undefined) === (comma === undefined)) return undefined;
  return point === undefined ? "comma" : "point";
}
