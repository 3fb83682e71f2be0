import {
  type Batches,
  expandBatches,
  type OutputFormat,
  type OutputTarget,
  type Receipt,
  type TaskEnvironment,
  writePartition,
} from "../../../core/internal.js";
import type { Batch } from "../../columns/batch.js";
import { valuesOf } from "../../columns/values.js";
import { type StructType, structType } from "../../types/data-type.js";
import type { Dialect } from "../../types/dialect.js";
import { printerOf } from "../../types/text.js";
import type { Value } from "../../types/value.js";
import type { BatchOutput } from "../format.js";
import { loadFormat } from "../formats.js";
import { Options, type OptionValues } from "../options.js";
import { slice, takeRows } from "../vectors.js";

/** What all tasks of a write share. Plain data. */
export interface FileWrite {
  readonly format: string;
  readonly options: OptionValues;
  readonly dialect: Dialect;
  readonly schema: StructType;
  /** The places of the partition columns. */
  readonly keys: readonly number[];
  /** The most rows in a file, if it is above 0. */
  readonly fileRows: number;
}

const rowsKey = Symbol("rows");
const fileKey = Symbol("file");

/** Rows for one folder, with the text of each partition column under its name. */
type Piece = Readonly<Record<string, string | null>> & { readonly [rowsKey]: Batch; readonly [fileKey]?: number };

interface Group {
  readonly rows: number[];
  readonly inner: Map<Value, Group>;
}

function splitterOf({ schema, keys, dialect }: FileWrite): (batch: Batch) => Piece[] {
  const fields = keys.map((key) => schema.fields[key]);
  const printers = fields.map(({ type }) => printerOf(type, dialect));
  return ({ length, columns }) => {
    const stored = columns.filter((_, place) => !keys.includes(place));
    if (keys.length === 0) return [{ [rowsKey]: { length, columns } }];
    const values = keys.map((key, at) => valuesOf(columns[key], fields[at].type, length));
    const top: Group = { rows: [], inner: new Map() };
    const groups: Group[] = [];
    for (let row = 0; row < length; row++) {
      let group = top;
      for (const column of values) {
        // A Map would take -0 for 0.
        const value = Object.is(column[row], -0) ? "-0" : column[row];
        const known = group.inner.get(value);
        const next = known ?? { rows: [], inner: new Map() };
        if (!known) group.inner.set(value, next);
        group = next;
      }
      if (group.rows.push(row) === 1) groups.push(group);
    }
    return groups.map(({ rows }) => {
      const picked = Int32Array.from(rows);
      const texts = values.map((column, at) => [
        fields[at].name,
        column[rows[0]] === null ? null : printers[at](column[rows[0]]),
      ]);
      const vectors = groups.length === 1 ? stored : stored.map((vector) => takeRows(vector, picked));
      return { ...Object.fromEntries(texts), [rowsKey]: { length: rows.length, columns: vectors } };
    });
  };
}

/** Cuts pieces where a folder's file is full, and numbers the files. */
function cutterOf(fileRows: number): (piece: Piece) => Piece[] {
  const written = new Map<string, number>();
  return (piece) => {
    const { length, columns } = piece[rowsKey];
    // An empty string has the folder of null.
    const folder = JSON.stringify(Object.values(piece).map((text) => text || null));
    const before = written.get(folder) ?? 0;
    written.set(folder, before + length);
    const pieces: Piece[] = [];
    for (let start = 0, end = 0; start < length; start = end) {
      const file = Math.floor((before + start) / fileRows);
      end = Math.min(length, (file + 1) * fileRows - before);
      const rows = { length: end - start, columns: columns.map((vector) => slice(vector, start, end)) };
      pieces.push({ ...piece, [rowsKey]: rows, [fileKey]: file });
    }
    return pieces;
  };
}

function piecewise(output: BatchOutput, target: OutputTarget, task: TaskEnvironment): OutputFormat<Piece> {
  return {
    // With a name that no earlier job used, a reader of the old files fails instead of mixing them with the new.
    extension: (target.mode === "append" ? "" : `-${target.jobId}`) + (output.extension ?? ""),
    open(file) {
      const writer = output.open(file);
      return {
        write(pieces) {
          const batches = pieces.map((piece) => piece[rowsKey]);
          // Each piece has been counted as one record.
          for (const { length } of batches) task.metrics.outputRecords += length - 1;
          task.poll();
          return writer.write(batches);
        },
        close: () => writer.close?.(),
      };
    },
  };
}

export async function writeBatches(
  write: FileWrite,
  target: OutputTarget,
  batches: Batches<Batch>,
  task: TaskEnvironment,
): Promise<Receipt> {
  const { schema, keys, dialect } = write;
  const format = await loadFormat(write.format);
  const context = { dialect, options: new Options(write.options, dialect.settings) };
  await format.prepare?.(context);
  const output = format.output?.(
    structType(schema.fields.filter((_, place) => !keys.includes(place))),
    context,
  ) as BatchOutput;
  const split = splitterOf(write);
  const cut = write.fileRows > 0 ? cutterOf(write.fileRows) : undefined;
  const piecesOf = (batch: Batch): Piece[] => (cut ? split(batch).flatMap(cut) : split(batch));
  const pieces = expandBatches(batches, (some) => some.filter(({ length }) => length > 0).map(piecesOf));
  const names = keys.length > 0 ? keys.map((key) => schema.fields[key].name) : undefined;
  return writePartition(
    piecewise(output, target, task),
    target,
    pieces,
    task,
    names,
    cut && ((piece) => piece[fileKey] ?? 0),
  );
}
