import type { InputSplit } from "../../../core/internal.js";
import { doubleType, type StructType, structType } from "../../types/data-type.js";
import { SqlError } from "../../types/errors.js";
import { doubleText } from "../../types/numbers.js";
import { userFormOf, vectorFromValue, vectorType } from "../../types/user-types.js";
import type { Value } from "../../types/value.js";
import { SparseVector } from "../../types/vectors.js";
import type { FileFormat } from "../format.js";
import type { Options } from "../options.js";
import { BatchBuilder, canSplitLines, eachSplit, lineOptions, lineOutput, linesOf, prepareLines } from "./lines.js";

// LIBSVM: on each line a label, then `index:value` for the features that are not zero, with indices from 1.

interface Example {
  readonly label: number;
  readonly indices: number[];
  readonly values: number[];
  readonly line: string;
}

function malformed(path: string, line: string, fault: string): SqlError {
  return new SqlError(
    "MALFORMED_RECORD_IN_PARSING",
    `In ${path}, the line ${JSON.stringify(line.slice(0, 80))} ${fault}.`,
  );
}

function* examplesIn(split: InputSplit, options: Options): Generator<Example> {
  for (const lines of linesOf(split, options)) {
    for (const line of lines) {
      const [first, ...items] = line.replace(/#.*/, "").trim().split(/\s+/);
      if (first === "") continue;
      const numberIn = (text: string): number => {
        if (text === "NaN" || (text !== "" && !Number.isNaN(Number(text)))) return Number(text);
        throw malformed(split.path, line, `has ${JSON.stringify(text)} where a number belongs`);
      };
      const example: Example = { label: numberIn(first), indices: [], values: [], line };
      for (const item of items) {
        const colon = item.indexOf(":");
        const index = colon < 0 ? -1 : Number(item.slice(0, colon)) - 1;
        if ((index | 0) !== index || index <= (example.indices.at(-1) ?? -1)) {
          throw malformed(split.path, line, "needs index:value pairs whose indices rise from 1");
        }
        example.indices.push(index);
        example.values.push(numberIn(item.slice(colon + 1)));
      }
      yield example;
    }
  }
}

function checkColumns({ fields }: StructType): void {
  if (fields.length === 2 && fields[0].type.kind === "double" && userFormOf(fields[1].type)?.name === "vector") return;
  throw new SqlError(
    "UNSUPPORTED_DATA_TYPE_FOR_DATASOURCE",
    "LIBSVM has two columns: a DOUBLE label and then a vector.",
  );
}

function lineOf([label, features]: readonly Value[]): string {
  if (label === null || features === null)
    throw new SqlError("NOT_NULL_ASSERT_VIOLATION", "LIBSVM cannot hold a null label or vector.");
  const vector = vectorFromValue(features);
  const indices = vector instanceof SparseVector ? vector.indices : undefined;
  const items = vector.values.map((value, i) => ` ${(indices?.[i] ?? i) + 1}:${doubleText(value)}`);
  return doubleText(label as number) + items.join("");
}

export const libsvm: FileFormat = {
  readOptions: [...lineOptions, "numFeatures", "vectorType"],
  writeOptions: ["compression", "codec"],
  isText: true,
  prepare: prepareLines,
  holds: () => true,
  isSplittable: canSplitLines,

  survey(part, task, { options }) {
    let size = 0;
    for (const { indices } of eachSplit(part, task, (split) => examplesIn(split, options)))
      size = Math.max(size, (indices.at(-1) ?? -1) + 1);
    return size;
  },

  async inferSchema(files, context) {
    const given = context.options.number("numFeatures", 0);
    const numFeatures = given > 0 ? given : (await context.survey<number>(files)).reduce((a, b) => Math.max(a, b), 1);
    return structType([
      { name: "label", type: doubleType, nullable: true },
      {
        name: "features",
        type: vectorType,
        nullable: true,
        metadata: { numFeatures, ml_attr: { num_attrs: numFeatures } },
      },
    ]);
  },

  scanner({ schema, ordinals, options }) {
    checkColumns(schema);
    const size = options.number("numFeatures", 0) || Number(schema.fields[1].metadata?.numFeatures);
    if (!(size > 0))
      throw new SqlError(
        "INVALID_OPTIONS.INVALID_VALUE",
        "With a schema of your own, LIBSVM needs the option numFeatures.",
      );
    const isDense = options.choice("vectorType", ["sparse", "dense"], "sparse") === "dense";
    return (part, task) =>
      eachSplit(part, task, function* (split) {
        const builder = new BatchBuilder(ordinals.map((ordinal) => schema.fields[ordinal].type));
        for (const { label, indices, values, line } of examplesIn(split, options)) {
          if ((indices.at(-1) ?? 0) >= size)
            throw malformed(split.path, line, `has an index above numFeatures, which is ${size}`);
          const row = [
            label,
            isDense ? [1, null, null, new SparseVector(size, indices, values).toArray()] : [0, size, indices, values],
          ];
          if (
            builder.add(
              ordinals.map((ordinal) => row[ordinal]),
              isDense ? 4 * size : line.length,
            )
          )
            yield builder.take();
        }
        yield builder.take();
      });
  },

  output(schema, { options }) {
    checkColumns(schema);
    return lineOutput(schema, options, ".libsvm", lineOf);
  },
};
