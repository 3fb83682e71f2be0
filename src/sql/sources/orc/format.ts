import { loadCodecLibraries } from "../../../core/internal.js";
import type { StructType } from "../../types/data-type.js";
import { statedSchema } from "../files/own-schemas.js";
import { readOnDriver, withStored } from "../files/stored-file.js";
import type { FileFormat } from "../format.js";
import { readPart, statisticsOf } from "./reader.js";
import { tailOf } from "./tail.js";
import { typeOf } from "./types.js";
import { orcOutput } from "./writer.js";

export const orc: FileFormat = {
  readOptions: ["mergeSchema"],
  writeOptions: ["compression", "orc.compress", "orc.stripe.size"],
  lackingOptions: ["orc.bloom.filter.columns", "orc.encrypt", "orc.mask"],
  prepare: loadCodecLibraries,
  holds: ({ kind }) => kind !== "interval" && kind !== "variant" && kind !== "void",
  isSplittable: () => true,

  inferSchema(files, context) {
    const merges = context.options.flag("mergeSchema", false, "spark.sql.orc.mergeSchema");
    return statedSchema(files, context, merges, function* (file) {
      const { root } = yield* tailOf(file);
      // Hive leaves files with no columns for empty partitions.
      return root.children.length > 0 ? (typeOf(root, file.path) as StructType) : undefined;
    });
  },

  statistics: async (file, schema, { fileSystems, dialect }) =>
    statisticsOf(await readOnDriver(fileSystems, file, tailOf(file)), schema, file.path, dialect),

  scanner: (context) => (part, task) => withStored(part, task, (file) => readPart(file, part, context)),
  output: orcOutput,
};
