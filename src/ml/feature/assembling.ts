import { SpindleError } from "../../core/internal.js";
import type { DataFrame } from "../../sql/index.js";
import { type Field, isNested, isNumeric, typeName } from "../../sql/types/data-type.js";
import { vectorType } from "../../sql/types/user-types.js";
import {
  allOf,
  columnError,
  compact,
  DenseVector,
  eachStored,
  mapStored,
  norm,
  readFeatures,
  readVector,
  sparseOf,
  type Vector,
} from "../math/vectors.js";
import { attributeOf, type Slot, sizeOf, slotsOf, vectorMetadata } from "../stages/attributes.js";
import { fieldsOf, rowsOf } from "../stages/frames.js";
import { choice, columnNames, from, list, oneColumn, real, vectorParam, whole } from "../stages/params.js";
import { type Fields, readNumber, type Step, step, vectorStep } from "../stages/steps.js";
import { Transformer } from "../stages/transformer.js";

export const handleInvalid = choice("error", "skip", "keep");
export const invalidAdvice = 'Set handleInvalid to "skip" or "keep" to let such rows through.';

const assembler = { inputCols: columnNames, outputCol: oneColumn.outputCol, handleInvalid };

function isMissing(value: unknown): boolean {
  return value === null || value === undefined || Number.isNaN(value);
}

/** `sizes` has the size of each input of which that is known. */
export function assemble(
  parts: readonly unknown[],
  columns: readonly string[],
  sizes: readonly (number | undefined)[],
  keeps: boolean,
): Vector {
  const indices: number[] = [];
  const values: number[] = [];
  let size = 0;
  const add = (index: number, value: number): void => {
    if (value === 0) return;
    indices.push(size + index);
    values.push(value);
  };
  for (let i = 0; i < parts.length; i++) {
    const part = parts[i];
    if (isMissing(part)) {
      if (!keeps) throw columnError(columns[i], `holds ${part}`, `Fill it with Imputer. ${invalidAdvice}`);
      for (let j = 0; j < (sizes[i] ?? 1); j++) add(j, Number.NaN);
      size += sizes[i] ?? 1;
    } else if (typeof part === "object") {
      const vector = readVector(part, columns[i], sizes[i]);
      eachStored(vector, add);
      size += vector.size;
    } else {
      add(0, readNumber(part, columns[i]) as number);
      size++;
    }
  }
  return compact(size, indices, values);
}

function widthOf(field: Field | undefined): number | undefined {
  return field && (isNested(field.type) ? sizeOf(field) : 1);
}

/** Joins columns of numbers and of vectors into one vector. */
export class VectorAssembler extends Transformer<typeof assembler> {
  static override readonly sparkName = "feature.VectorAssembler";
  static override readonly table = assembler;

  /** @internal */
  steps(fields: Fields): Step[] {
    const inputs = this.required("inputCols");
    const { outputCol, handleInvalid } = this.params;
    const sizes = inputs.map((name) => widthOf(fields(name)));
    const slots: Slot[] = [];
    let size = 0;
    for (const [i, name] of inputs.entries()) {
      const field = fields(name);
      if (field && !isNested(field.type) && !isNumeric(field.type) && field.type.kind !== "boolean") {
        throw columnError(
          name,
          `is of the type ${typeName(field.type)}, which cannot be a feature`,
          "Cast it, or number it with StringIndexer.",
        );
      }
      const own =
        field && isNested(field.type)
          ? slotsOf(field).map((slot) => ({ ...slot, name: `${name}_${slot.name ?? slot.idx}` }))
          : [{ ...attributeOf(field), name, idx: 0 }];
      for (const slot of own) slots.push({ ...slot, idx: size + slot.idx });
      size += sizes[i] ?? Number.NaN;
    }
    const keeps = handleInvalid === "keep";
    const joining = step(
      inputs,
      outputCol,
      vectorType,
      (...parts) => assemble(parts, inputs, sizes, keeps),
      vectorMetadata(size || undefined, slots),
    );
    return handleInvalid === "skip" ? [{ inputs, run: (...parts) => !parts.some(isMissing) }, joining] : [joining];
  }

  /** A vector of unknown size is measured in the first row, if the features after it must know their place. */
  protected override async fieldsIn(frame: DataFrame): Promise<Fields> {
    const fields = await fieldsOf(frame);
    const inputs = this.required("inputCols");
    const matters = this.params.handleInvalid === "keep" || inputs.some((name) => fields(name)?.metadata?.ml_attr);
    const measured = new Map<string, Field>();
    for (const name of matters ? inputs : []) {
      const field = fields(name);
      if (!field || widthOf(field) !== undefined) continue;
      const [first] = await (await rowsOf<{ value: unknown }>(frame, { value: name }))
        .filter(({ value }) => value !== null)
        .take(1);
      if (first) measured.set(name, { ...field, metadata: vectorMetadata(readVector(first.value, name).size) });
    }
    return (name) => measured.get(name) ?? fields(name);
  }
}

const slicer = { ...oneColumn, indices: list(whole(0, from(0))), names: columnNames };

/** Picks some features of a vector, by index and then by name. */
export class VectorSlicer extends Transformer<typeof slicer> {
  static override readonly sparkName = "feature.VectorSlicer";
  static override readonly table = slicer;

  /** @internal */
  steps(fields: Fields): Step[] {
    const input = this.required("inputCol");
    const { indices = [], names = [], outputCol } = this.params;
    const slots = slotsOf(fields(input));
    const indexOf = (name: string): number => {
      const slot = slots.find((own) => own.name === name);
      if (slot) return slot.idx;
      throw columnError(input, `has no feature that is known as ${name}`);
    };
    const picked = [...indices, ...names.map(indexOf)];
    if (picked.length === 0) throw new SpindleError("VectorSlicer needs indices or names.");
    const last = picked.reduce((a, b) => Math.max(a, b));
    const slice = (value: unknown): Vector => {
      const vector = readVector(value, input);
      if (last >= vector.size)
        throw columnError(input, `holds a vector of size ${vector.size}, which has no feature ${last}`);
      const values = picked.map((index) => vector.get(index));
      return vector instanceof DenseVector
        ? new DenseVector(values)
        : sparseOf(values.length, new Map([...values.entries()].filter(([, x]) => x !== 0)));
    };
    const kept = picked.flatMap((index, idx) =>
      slots.filter((slot) => slot.idx === index).map((slot) => ({ ...slot, idx })),
    );
    return [step(input, outputCol, vectorType, slice, vectorMetadata(picked.length, kept))];
  }
}

const normalizer = { ...oneColumn, p: real(2, from(1)) };

/** Scales each vector to length 1. */
export class Normalizer extends Transformer<typeof normalizer> {
  static override readonly sparkName = "feature.Normalizer";
  static override readonly table = normalizer;

  /** @internal */
  steps(fields: Fields): Step[] {
    const [input, { outputCol, p }] = [this.required("inputCol"), this.params];
    const normalize = (value: unknown): Vector => {
      const vector = readFeatures(value, input);
      const length = norm(vector.values, p) || 1;
      return mapStored(vector, (entry) => entry / length);
    };
    return [vectorStep(input, outputCol, sizeOf(fields(input)), normalize)];
  }
}

const product = { ...oneColumn, scalingVec: vectorParam };

/** Multiplies each feature by a weight of its own. */
export class ElementwiseProduct extends Transformer<typeof product> {
  static override readonly sparkName = "feature.ElementwiseProduct";
  static override readonly table = product;

  /** @internal */
  steps(): Step[] {
    return [scalingStep(this.required("inputCol"), this.params.outputCol, this.required("scalingVec").toArray())];
  }
}

/** Each feature becomes `(x - centre) * factor + base`. Without centres, a sparse vector stays sparse. */
export function scalingStep(
  input: string,
  output: string,
  factors: ArrayLike<number>,
  centres?: readonly number[],
  bases?: readonly number[],
): Step {
  return vectorStep(input, output, factors.length, (value) => {
    const vector = readVector(value, input, factors.length);
    if (!centres) return mapStored(vector, (x, j) => x * factors[j]);
    return new DenseVector(allOf(vector).map((x, j) => (x - centres[j]) * factors[j] + (bases ? bases[j] : 0)));
  });
}
