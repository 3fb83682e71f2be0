import { flag, oneOf, size } from "../setting.js";

export const filesSettings = {
  "spark.files.maxPartitionBytes": size()("128m", "The most that one task reads when small files are combined."),
  "spark.files.openCostInBytes": size()("64k", "What opening a file counts for when small files are combined."),
  "spark.hadoopRDD.ignoreEmptySplits": flag("true", "Without it, an empty input file gets an empty partition."),
  "spark.files.ignoreCorruptFiles": flag(
    "false",
    "Keep the records before the fault in a truncated or corrupt file, warn with its name, and go on.",
  ),
  "spark.files.ignoreMissingFiles": flag("false", "Warn of a file that was deleted after it was listed, and go on."),
  "spark.sql.sources.partitionOverwriteMode": oneOf("static", "dynamic")(
    "static",
    "Whether an overwrite with `partitionBy` replaces the whole folder, or only the partition folders that it writes.",
  ),
  "spindle.files.csvLookBack": size()(
    "16m",
    "How far before its split a task looks for the opening quote of a CSV field. Raise it for longer fields.",
  ),
  "spindle.files.maxRecordSize": size()(
    "256m",
    "The longest line, record, compressed block or whole file that is read. A longer one is an error.",
  ),
};
