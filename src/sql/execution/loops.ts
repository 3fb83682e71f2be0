import { CodeCache, compileCode } from "../../core/internal.js";
import type { NumberView } from "../columns/view.js";

// A loop that has seen only one kind of array runs several times as fast as one that has seen two, and one without
// nulls need not test for them. So hot loops are generated for the forms that their inputs have.

const compiled = new CodeCache<unknown>(4096);

/** Says of each view what its loop depends on: its kind of array, whether it has nulls, and whose rows it shares. */
export function formsOf(views: readonly NumberView[]): string {
  let forms = "";
  for (let place = 0; place < views.length; place++) {
    const { vector, rows } = views[place];
    forms += vector.values instanceof Int32Array ? (vector.nulls ? "I" : "i") : vector.nulls ? "D" : "d";
    if (rows) forms += views.findIndex((other) => other.rows === rows);
  }
  return forms;
}

/** Code that reads row `i` of an array of views. */
export class Reads {
  /** Goes before the loop. */
  readonly setUp: string;
  /** Goes first in the loop. */
  readonly locate: string;
  private readonly rowNames: string[];

  constructor(
    private readonly views: readonly NumberView[],
    arrayName = "views",
  ) {
    const owners = views.map(({ rows }) => (rows ? views.findIndex((other) => other.rows === rows) : -1));
    const pickers = [...new Set(owners)].filter((owner) => owner >= 0);
    this.rowNames = owners.map((owner) => (owner < 0 ? "i" : `row${owner}`));
    this.setUp = [
      ...views.map(
        (_, place) => `const { values: values${place}, nulls: nulls${place} } = ${arrayName}[${place}].vector;`,
      ),
      ...pickers.map((owner) => `const rows${owner} = ${arrayName}[${owner}].rows;`),
    ].join("\n");
    this.locate = pickers.map((owner) => `const row${owner} = rows${owner}[i];`).join("\n");
  }

  value(place: number): string {
    return `values${place}[${this.rowNames[place]}]`;
  }

  /** 1 or 0, and the text "0" itself where there are no nulls. */
  isNull(place: number): string {
    return this.views[place].vector.nulls ? `nulls${place}[${this.rowNames[place]}]` : "0";
  }

  isNarrow(place: number): boolean {
    return this.views[place].vector.values instanceof Int32Array;
  }
}

/** The function whose text `write` gives, made once in this thread for each `name` and forms of `views`. */
export function loopFor<F>(name: string, views: readonly NumberView[], write: (reads: Reads) => string): F {
  return compiled.get(`${name} ${formsOf(views)}`, () => compileCode(`return ${write(new Reads(views))}`)) as F;
}
