import type { PartitionInput, TaskEnvironment } from "../../../core/internal.js";
import type { Batch } from "../../columns/batch.js";
import { Chunk } from "../../columns/chunk.js";
import { DeferredBatch } from "../../columns/deferred.js";
import { type View, whole } from "../../columns/view.js";
import type { DataType, StructType } from "../../types/data-type.js";
import type { Dialect } from "../../types/dialect.js";
import type { Value } from "../../types/value.js";
import type { FilePart, FormatContext } from "../format.js";
import { loadFormat } from "../formats.js";
import { Options, type OptionValues } from "../options.js";
import type { Test } from "../skipping.js";
import { constantVector } from "../vectors.js";
import { isPassedOver } from "./bad-files.js";
import { metadataOf } from "./metadata.js";
import { namingFile } from "./stored-file.js";

/** What all tasks of a scan share. Plain data. See `ScanContext`. */
export interface FileScan {
  readonly format: string;
  readonly options: OptionValues;
  readonly dialect: Dialect;
  readonly schema: StructType;
  readonly ordinals: readonly number[];
  readonly test: Test | undefined;
  readonly leeway: number;
  /** Each column is one that the format gives, or one of a part's constants. */
  readonly output: readonly { readonly isConstant: boolean; readonly place: number; readonly type: DataType }[];
}

export interface TaskPart extends FilePart {
  readonly constants: readonly Value[];
}

export type FileSurvey = Pick<FileScan, "format" | "options" | "dialect">;

/** Throws, unless the options say to go on without the file. */
function passOver(thrown: unknown, { path }: FilePart, task: TaskEnvironment, context: FormatContext): void {
  const error = namingFile(path, thrown);
  if (!isPassedOver(error, context)) throw error;
  task.warn(`unread ${path}`, `The rest of a file is left out, as the options allow. ${error.detail}`);
}

export async function surveyParts(
  survey: FileSurvey,
  parts: readonly FilePart[],
  task: TaskEnvironment,
): Promise<unknown[][]> {
  const format = await loadFormat(survey.format);
  const context = { dialect: survey.dialect, options: new Options(survey.options, survey.dialect.settings) };
  await format.prepare?.(context);
  const found: unknown[] = [];
  for (const part of parts) {
    try {
      found.push(format.survey?.(part, task, context));
    } catch (thrown) {
      passOver(thrown, part, task, context);
    }
  }
  return [found];
}

export async function readParts(
  scan: FileScan,
  { data: parts, task }: PartitionInput<readonly TaskPart[]>,
): Promise<Iterable<readonly Batch[]>> {
  const format = await loadFormat(scan.format);
  const context = { ...scan, options: new Options(scan.options, scan.dialect.settings) };
  await format.prepare?.(context);
  const read = format.scanner(context);
  return (function* () {
    for (const part of parts) {
      const metadata = metadataOf(part);
      const constants = [...part.constants, metadata];
      try {
        for (const batch of read(part, task)) {
          const { length, firstRow } = batch;
          task.poll();
          if (length === 0) continue;
          task.metrics.inputRecords += length;
          const stored = Chunk.of(batch).views;
          const views = scan.output.map(({ isConstant, place, type }): View => {
            if (!isConstant) return stored[place];
            if (constants[place] !== metadata || firstRow === undefined)
              return whole(constantVector(constants[place], type, length));
            return whole({ kind: "values", values: Array.from({ length }, (_, row) => [...metadata, firstRow + row]) });
          });
          yield [new DeferredBatch(length, views)];
        }
      } catch (thrown) {
        passOver(thrown, part, task, context);
      }
    }
  })();
}
