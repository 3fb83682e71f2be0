import { type FileStatus, mapConcurrently } from "../../../core/internal.js";
import type { StructType } from "../../types/data-type.js";
import type { DriverContext } from "../format.js";
import { mergeSchemas } from "../schemas.js";
import { isPassedOver } from "./bad-files.js";
import { type Reading, readOnDriver } from "./stored-file.js";

/** For formats whose files state their schema: the first file's, or with `merges` what all of them have. */
export async function statedSchema(
  files: readonly FileStatus[],
  context: DriverContext,
  merges: boolean,
  read: (file: FileStatus) => Reading<StructType | undefined>,
): Promise<StructType | undefined> {
  const schemaOf = (file: FileStatus): Promise<StructType | undefined> =>
    readOnDriver(context.fileSystems, file, read(file)).catch((error) => {
      if (isPassedOver(error, context)) return undefined;
      throw error;
    });
  if (!merges) {
    for (const file of files) {
      const schema = await schemaOf(file);
      if (schema) return schema;
    }
    return undefined;
  }
  let merged: StructType | undefined;
  for (const [at, schema] of (await mapConcurrently(files, schemaOf)).entries()) {
    if (schema) merged = merged ? mergeSchemas(merged, schema, context.dialect, files[at].path) : schema;
  }
  return merged;
}
