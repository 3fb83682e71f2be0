import {
  type Compute,
  define,
  type FileStatus,
  locate,
  type RDD,
  type SparkContext,
  sessionOf,
} from "../../../core/internal.js";
import type { DriverContext, FileFormat, FilePart, InputFile } from "../format.js";
import type { FileSurvey } from "./read-task.js";
import { splitFiles } from "./splits.js";
import { surveyParts } from "./tasks.js";

/** One task for each list of parts, placed near its bytes. */
export function fileRdd<T, P extends FilePart>(
  sc: SparkContext,
  tasks: readonly (readonly P[])[],
  files: readonly FileStatus[],
  compute: Compute<T, readonly P[]>,
): RDD<T> {
  return define<T>(sc, {
    kind: "FileScanRDD",
    dependencies: [],
    knownCount: tasks.length,
    async layout() {
      const ranges = tasks.map((parts) =>
        parts.map(({ path, start, end, length }) => ({ path, start, end, fileLength: length })),
      );
      const placed = await locate(sessionOf(sc).driver.fileSystems, [...files], ranges);
      return { count: tasks.length, dataOf: (index) => tasks[index], hostsOf: (index) => placed[index].hosts };
    },
    code: () => compute,
  });
}

function surveying(survey: FileSurvey): Compute<unknown, readonly FilePart[]> {
  return (input) => surveyParts(survey, input.data, input.task);
}

export function surveyFiles<T>(
  name: string,
  format: FileFormat,
  files: readonly InputFile[],
  context: DriverContext,
): Promise<T[]> {
  const { sc, options, dialect } = context;
  const { tasks } = splitFiles(files, (file) => format.isSplittable(file, context), sc.defaultParallelism, options);
  const compute = surveying({ format: name, options: options.values, dialect });
  return fileRdd(sc, tasks, files, compute).setName(`the schema of ${name} files`).collect() as Promise<T[]>;
}
