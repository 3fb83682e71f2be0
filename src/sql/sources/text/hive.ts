import {
  CorruptDataError,
  SequenceInputFormat,
  SequenceOutputFormat,
  type TaskEnvironment,
} from "../../../core/internal.js";
import type { Batch } from "../../columns/batch.js";
import type { FileFormat, FilePart, ScanContext } from "../format.js";
import { hiveMarksOf, hiveRowReader, hiveRowWriter } from "./hive-rows.js";
import {
  BatchBuilder,
  canSplitLines,
  compressionOf,
  eachSplit,
  lineOutput,
  linesOf,
  prepareLines,
  readThrough,
  withLines,
} from "./lines.js";

// Hive's tables STORED AS TEXTFILE and SEQUENCEFILE. Their options are the SerDe's properties.

const heldKinds = new Set(
  "boolean tinyint smallint int bigint float double decimal string binary date timestamp array map struct".split(" "),
);

function scannerOf(
  { schema, ordinals, options, dialect }: ScanContext,
  linesIn: (part: FilePart, task: TaskEnvironment) => Iterable<readonly string[]>,
): (part: FilePart, task: TaskEnvironment) => Iterable<Batch> {
  let misfits = 0;
  const read = hiveRowReader(schema, ordinals, hiveMarksOf(options), dialect, () => misfits++);
  return function* (part, task) {
    const builder = new BatchBuilder(ordinals.map((ordinal) => schema.fields[ordinal].type));
    misfits = 0;
    for (const lines of linesIn(part, task)) {
      for (const line of lines) if (builder.add(read(line), line.length)) yield builder.take();
    }
    yield builder.take();
    if (misfits > 0)
      task.warn(`misfits ${part.path}`, `Values in ${part.path} that are not of their column's type are read as NULL.`);
  };
}

const shared = {
  readOptions: [],
  writeOptions: [],
  lackingOptions: ["timestamp.formats"],
  takesAnyOption: true,
  prepare: prepareLines,
  holds: ({ kind }) => heldKinds.has(kind),
  inferSchema: async () => undefined,
} satisfies Partial<FileFormat>;

export const hiveText: FileFormat = {
  ...shared,
  isText: true,
  isSplittable: (file, context) =>
    canSplitLines(file, context) && context.options.number("skip.header.line.count", 0) < 2,

  scanner(context) {
    const headerLines = context.options.number("skip.header.line.count", 0);
    return scannerOf(context, (part, task) =>
      eachSplit(part, task, function* (split) {
        let left = split.start === 0 ? headerLines : 0;
        for (const lines of linesOf(split, context.options)) {
          yield left > 0 ? lines.slice(left) : lines;
          left -= lines.length;
        }
      }),
    );
  },

  output(schema, { options, dialect }) {
    const marks = hiveMarksOf(options);
    // Readers will pass over these lines, which must not be rows.
    const headerLines = options.number("skip.header.line.count", 0);
    const header =
      schema.fields.map(({ name }) => name).join(marks.separators[0]) + "\n".repeat(Math.max(0, headerLines - 1));
    return lineOutput(
      schema,
      options,
      "",
      hiveRowWriter(schema, marks, dialect, true),
      headerLines > 0 ? header : undefined,
    );
  },
};

export const hiveSequence: FileFormat = {
  ...shared,
  isSplittable: () => true,

  scanner: (context) =>
    scannerOf(context, function* (part, task) {
      for (const pairs of readThrough(new SequenceInputFormat(), part, task)) {
        yield pairs.map(([, value]) => {
          if (typeof value === "string" || Buffer.isBuffer(value)) return value.toString();
          throw new CorruptDataError("its values are not text");
        });
      }
    }),

  output(schema, { options, dialect }) {
    const toLine = hiveRowWriter(schema, hiveMarksOf(options), dialect, false);
    const classes = { keyClass: "org.apache.hadoop.io.BytesWritable", valueClass: "org.apache.hadoop.io.Text" };
    const format = new SequenceOutputFormat({ ...classes, compression: compressionOf(options) });
    const key = Buffer.alloc(0);
    return {
      open(file) {
        const writer = format.open(file);
        return {
          write(batches) {
            for (const batch of batches)
              withLines(batch, schema, toLine, (lines) => writer.write(lines.map((line) => [key, line])));
          },
          close: () => writer.close?.(),
        };
      },
    };
  },
};
