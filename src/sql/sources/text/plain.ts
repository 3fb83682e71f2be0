import { type InputSplit, WholeTextInputFormat } from "../../../core/internal.js";
import { type StructType, stringType, structType } from "../../types/data-type.js";
import { SqlError } from "../../types/errors.js";
import type { FileFormat } from "../format.js";
import type { Options } from "../options.js";
import { canSplitLines, eachSplit, encodingOf, lineOptions, lineOutput, linesOf, prepareLines } from "./lines.js";

function checkOneColumn({ fields }: StructType): void {
  if (fields.length === 1 && fields[0].type.kind === "string") return;
  throw new SqlError(
    "UNSUPPORTED_DATA_TYPE_FOR_DATASOURCE",
    `Text has one column of strings, but there are ${fields.length} columns.`,
  );
}

export function* wholeTextOf(split: InputSplit, options: Options): Generator<string[]> {
  for (const pairs of new WholeTextInputFormat({ encoding: encodingOf(options) }).read(split))
    yield pairs.map(([, text]) => text);
}

export const text: FileFormat = {
  readOptions: [...lineOptions, "wholetext"],
  writeOptions: ["compression", "codec"],
  isText: true,
  prepare: prepareLines,
  holds: ({ kind }) => kind === "string",
  isSplittable: (file, context) => canSplitLines(file, context) && !context.options.flag("wholetext", false),
  inferSchema: async () => structType([{ name: "value", type: stringType, nullable: true }]),

  scanner({ schema, ordinals, options }) {
    checkOneColumn(schema);
    const read = options.flag("wholetext", false) ? wholeTextOf : linesOf;
    return (part, task) =>
      eachSplit(part, task, function* (split) {
        for (const values of read(split, options)) {
          yield { length: values.length, columns: ordinals.map(() => ({ kind: "values" as const, values })) };
        }
      });
  },

  output(schema, { options }) {
    checkOneColumn(schema);
    return lineOutput(schema, options, ".txt", ([line]) => (line as string | null) ?? "");
  },
};
