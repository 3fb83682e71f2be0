import { shipByName } from "../../base/closures/index.js";
import { CsvInference } from "./csv/inference.js";
import { CsvInputFormat } from "./csv/input-format.js";
import { CsvOutputFormat } from "./csv/output-format.js";
import { readInput } from "./input/read.js";
import { JsonInputFormat, JsonOutputFormat } from "./json/formats.js";
import { ObjectInputFormat, ObjectOutputFormat } from "./objects/formats.js";
import { writeInferring } from "./output/inference.js";
import { writePartition } from "./output/write.js";
import { SequenceInputFormat } from "./sequence/formats.js";
import { SequenceInference } from "./sequence/inference.js";
import { TextInputFormat, TextOutputFormat } from "./text/formats.js";
import { BinaryFilesInputFormat, BinaryRecordsInputFormat, WholeTextInputFormat } from "./whole-files.js";

export type { Compression } from "./codecs/names.js";
export { CsvInference } from "./csv/inference.js";
export { CsvInputFormat, type CsvReadOptions } from "./csv/input-format.js";
export { CsvOutputFormat, type CsvWriteOptions, checkCsvWriteOptions } from "./csv/output-format.js";
export type { CsvRow, CsvSchema } from "./csv/schema.js";
export { CommitDeniedError, checkOptions } from "./errors.js";
export type { InputFormat, InputSplit, OutputFile, OutputFormat, RecordWriter } from "./format.js";
export { createFileService } from "./host/service.js";
export { type InputPartition, type PlanOptions, planInput } from "./input/plan.js";
export { readInput } from "./input/read.js";
export { JsonInputFormat, JsonOutputFormat, type JsonReadOptions } from "./json/formats.js";
export { type AnyClass, type ClassList, registerClasses } from "./objects/class-names.js";
export { ObjectInputFormat, ObjectOutputFormat, type ObjectReadOptions } from "./objects/formats.js";
export type { OutputTarget, SaveMode } from "./output/committer.js";
export type { ProgramAttempt } from "./output/earlier-attempts.js";
export { type Inference, type InferredReceipt, writeInferring } from "./output/inference.js";
export { beginOutput, type OutputJob, type OutputOptions, type Receipt } from "./output/job.js";
export type { PartitionBy } from "./output/partition-folders.js";
export { writePartition } from "./output/write.js";
export { SequenceInputFormat, type SequenceReadOptions } from "./sequence/formats.js";
export { SequenceInference, type SequenceWriteOptions } from "./sequence/inference.js";
export type { WritableCodec } from "./sequence/writables.js";
export { checkCompression, type SequenceCompression } from "./sequence/writer.js";
export { TextInputFormat, TextOutputFormat } from "./text/formats.js";
export type { LineOptions } from "./text/lines.js";
export type { EncodingOptions } from "./text/text-file.js";
export { BinaryFilesInputFormat, BinaryRecordsInputFormat, WholeTextInputFormat } from "./whole-files.js";

shipByName("formats", {
  readInput,
  writePartition,
  writeInferring,
  TextInputFormat,
  TextOutputFormat,
  WholeTextInputFormat,
  BinaryFilesInputFormat,
  BinaryRecordsInputFormat,
  CsvInputFormat,
  CsvOutputFormat,
  CsvInference,
  JsonInputFormat,
  JsonOutputFormat,
  SequenceInputFormat,
  SequenceInference,
  ObjectInputFormat,
  ObjectOutputFormat,
});
