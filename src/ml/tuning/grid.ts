import { SpindleError } from "../../core/internal.js";
import type { ParamTable, Values } from "../stages/params.js";
import { type ParamMap, Stage } from "../stages/stage.js";

/** Lists the combinations of parameters that `CrossValidator` or `TrainValidationSplit` should try. */
export class ParamGridBuilder {
  private readonly choices = new Map<string, ParamMap>();

  /** Tries each of `values` for one parameter of a stage. */
  addGrid<T extends ParamTable, K extends keyof T & string>(
    stage: Stage<T>,
    name: K,
    values: readonly Values<T>[K][],
  ): this {
    if (!(stage instanceof Stage) || !Array.isArray(values) || values.length === 0) {
      throw new SpindleError(
        'addGrid takes a stage, the name of a parameter and some values, as in addGrid(lr, "regParam", [0.1, 1]).',
      );
    }
    for (const value of values) stage.copy({ [name]: value } as Partial<Values<T>>);
    this.choices.set(
      `${stage.uid} ${name}`,
      values.map((value) => ({ uid: stage.uid, name, value })),
    );
    return this;
  }

  /** Every combination. The parameter that was added last varies fastest. */
  build(): ParamMap[] {
    return [...this.choices.values()].reduce<ParamMap[]>(
      (maps, pairs) => maps.flatMap((map) => pairs.map((pair) => [...map, pair])),
      [[]],
    );
  }
}
