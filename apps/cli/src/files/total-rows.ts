import { readingsOf } from "./numbers.ts";

interface Row {
  cells: string[];
}

const words = [
  "(?:(?:grand|sub)[ -]?)?totals?|sum|overall",
  "(?:gesamt|zwischen|end)?summe|(?:ins)?gesamt|gesamtergebnis|ergebnis",
  "(?:sous-)?total(?: général| general| geral)?|somme|suma|soma|somma|totale|totaal|totalt|summa|i alt|yhteensä|razem|celkem",
  "итого|всего|合計|合计|总计|総計|합계",
].join("|");
/** The word may have a colon, a unit or a count after it, as in "Total (EUR):". */
const label = new RegExp(
  `^(?:${words})(?:\\s*\\(.{0,20}\\)|\\s+\\p{L}{3}|\\s*\\p{Sc})?\\s*[:：]?(?:\\s*\\d+(?: \\p{L}+)?)?$`,
  "iu",
);
const formula = /^=(?:SUM|SUBTOTAL|SUMME|SOMME|SUMA)\(/i;

/**
 * Finds the rows that sum up those above them, which a spreadsheet exports like any other. The last row counts by its
 * label alone. Any other must also have the sum, since "total" can be a word in the data.
 */
export function totalsAmong<Each extends Row>(rows: readonly Each[]): Each[] {
  const totals: Each[] = [];
  const [all, section] = [new Sums(), new Sums()];
  for (const [index, row] of rows.entries()) {
    const { cells } = row;
    const isLast = index === rows.length - 1;
    const labelAt = cells.findIndex((cell) => label.test(cell.trim()));
    const hasSum = (): boolean =>
      cells.some((cell, column) => [all, section].some((sums) => sums.has(cell, column)));
    const hasOnlySums = (): boolean => cells.every((cell, column) => !cell.trim() || all.has(cell, column));
    const isNewLabel = labelAt >= 0 && index > 0 && !all.labelled.has(labelAt);
    const isTotal =
      cells.some((cell) => formula.test(cell)) ||
      (isNewLabel && ((all.rows > 1 && hasSum()) || (isLast && isFooter(cells, labelAt, all)))) ||
      (isLast && all.rows > 1 && all.hasGapsIn(cells) && hasOnlySums());
    if (isTotal) {
      totals.push(row);
      section.clear();
    } else for (const sums of [all, section]) sums.add(cells, labelAt);
  }
  return totals;
}

function isFigureOrBlank(cell: string): boolean {
  return cell.trim() === "" || valuesOf(cell).length > 0;
}

/** Beside its label it has nothing but figures, or it leaves cells blank that every other row fills. */
function isFooter(cells: string[], labelAt: number, above: Sums): boolean {
  return cells.every((cell, index) => index === labelAt || isFigureOrBlank(cell)) || above.hasGapsIn(cells);
}

/** A cell's value with a decimal point and with a decimal comma, or nothing if it is no number. */
function valuesOf(cell: string): number[] {
  const { point, comma } = readingsOf(cell.replace(/\p{Sc}/gu, "").trim());
  return (point ?? comma) === undefined ? [] : [Number(point ?? comma), Number(comma ?? point)];
}

class Sums {
  rows = 0;
  /** The columns in which an ordinary row has had a word for a total. */
  readonly labelled = new Set<number>();
  private sums: number[][] = [];
  private filled: number[] = [];

  add(cells: string[], labelAt: number): void {
    this.rows++;
    this.labelled.add(labelAt);
    for (const [column, cell] of cells.entries()) {
      if (cell.trim()) this.filled[column] = (this.filled[column] ?? 0) + 1;
      const values = valuesOf(cell);
      if (values.length > 0)
        this.sums[column] = values.map((value, mark) => value + (this.sums[column]?.[mark] ?? 0));
    }
  }

  /** Whether the cell holds the sum of its column, give or take a rounding. */
  has(cell: string, column: number): boolean {
    return valuesOf(cell).some(
      (value, mark) => value !== 0 && Math.abs(value - (this.sums[column]?.[mark] ?? 0)) < 0.011,
    );
  }

  hasGapsIn(cells: string[]): boolean {
    return this.filled.some((count, column) => count === this.rows && !cells[column]?.trim());
  }

  clear(): void {
    [this.rows, this.sums, this.filled] = [0, [], []];
  }
}
