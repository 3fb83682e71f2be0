import type { OutputFormat } from "../format.js";
import type { Inference } from "../output/inference.js";
import { CsvOutputFormat, type CsvWriteOptions, checkRow } from "./output-format.js";

/** The columns are the fields of all rows, in the order in which they first appear. */
export class CsvInference implements Inference<unknown, readonly string[]> {
  constructor(private readonly options: CsvWriteOptions) {}

  initial(): readonly string[] {
    return [];
  }

  widen(columns: readonly string[], rows: readonly unknown[]): readonly string[] {
    const known = new Set(columns);
    for (const row of rows) {
      checkRow(row);
      if (!Array.isArray(row)) for (const name of Object.keys(row)) known.add(name);
    }
    return known.size === columns.length ? columns : [...known];
  }

  merge(a: readonly string[], b: readonly string[]): readonly string[] {
    return [...new Set([...a, ...b])];
  }

  format(columns: readonly string[]): OutputFormat<unknown> {
    return new CsvOutputFormat({ ...this.options, columns: columns.length > 0 ? columns : undefined });
  }
}
