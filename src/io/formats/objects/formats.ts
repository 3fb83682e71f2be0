import { crc32 } from "node:zlib";
import { batchSize } from "../../../base/task/batches.js";
import { currentTask, type TaskEnvironment } from "../../../base/task/environment.js";
import { concatenate } from "../../../base/util/collections.js";
import { messageOf, SpindleError } from "../../../base/util/errors.js";
import type { ClassTable } from "../../../base/values/class-table.js";
import { decodePortable, encodePortable } from "../../../base/values/index.js";
import { loadCodecLibraries } from "../codecs/load.js";
import { CorruptDataError } from "../errors.js";
import type { InputFormat, InputSplit, OutputFile, OutputFormat, RecordWriter } from "../format.js";
import type { Field } from "../sequence/fields.js";
import { type SequenceHeader, syncInterval } from "../sequence/header.js";
import { readSequenceFile } from "../sequence/reader.js";
import { hadoopPackage, type ReadContext, writableFor } from "../sequence/writables.js";
import { type SequenceCompression, SequenceWriter } from "../sequence/writer.js";
import { type AnyClass, ClassNames, UnknownClassError } from "./class-names.js";
import { isJavaStream, JavaStream } from "./java-stream.js";

/*
 * An object file is a SequenceFile of NullWritable keys and BytesWritable values, as Spark's is. In version 1, each
 * value is a CRC-32 and then the bytes that it covers: `encodePortable` of some records.
 */
const versionKey = "spindle.objects.version";
const version = "1";
const keyClass = `${hadoopPackage}NullWritable`;
const valueClass = `${hadoopPackage}BytesWritable`;
const groupBytes = 256 * 1024;

/** Registered classes by name, or `"task"` for the application's own table, which no other application can read. */
export type ObjectClasses = ReadonlyMap<string, AnyClass> | "task";

function tableOf(classes: ObjectClasses, path: string): ClassTable {
  return classes === "task" ? (currentTask() as TaskEnvironment).classes : new ClassNames(classes, path);
}

export interface ObjectReadOptions {
  /** Reads the longs in Spark's files as bigint. Otherwise one that a number cannot hold is an error. */
  bigint?: boolean;
}

export class ObjectInputFormat<T> implements InputFormat<T> {
  readonly splittable = true;
  readonly minSplitSize = syncInterval;
  readonly decompress = false;

  constructor(
    private readonly classes: ObjectClasses,
    private readonly options: ObjectReadOptions = {},
  ) {}

  prepare(): Promise<void> | undefined {
    return loadCodecLibraries();
  }

  *read(split: InputSplit): Generator<T[]> {
    const table = tableOf(this.classes, split.path);
    const context = { split, bigint: this.options.bigint === true };
    const groups = readSequenceFile(split, (header) => {
      const isOurs = checkHeader(header, split.path);
      return (_, value) => {
        if (value.int32() !== value.end - value.offset) throw new CorruptDataError("a record has the wrong length");
        return isOurs ? decodeOurs(value, table) : decodeSparks(value, context);
      };
    });
    for (const batch of groups) yield (batch.length === 1 ? batch[0] : concatenate(batch)) as T[];
  }
}

/** True for Spindle's own files, false for what may be Spark's. */
function checkHeader(header: SequenceHeader, path: string): boolean {
  if (header.keyClass !== keyClass || header.valueClass !== valueClass) throw notAnObjectFile(path);
  const found = header.metadata.get(versionKey);
  if (found === undefined || found === version) return found === version;
  throw new SpindleError(
    `${path} is an object file of version ${found}, but this Spindle reads version ${version}. Upgrade Spindle.`,
  );
}

function notAnObjectFile(path: string): SpindleError {
  return new SpindleError(`${path} is a SequenceFile, but not an object file. Read it with sequenceFile.`);
}

function decodeOurs(value: Field, table: ClassTable): unknown[] {
  const checksum = value.int32();
  const bytes = value.bytes(value.end - value.offset);
  if ((crc32(bytes) | 0) !== checksum) throw new CorruptDataError("a checksum does not match");
  try {
    return decodePortable(bytes, table);
  } catch (error) {
    if (error instanceof UnknownClassError) throw error;
    throw new CorruptDataError(messageOf(error).replace(/\.$/, ""));
  }
}

function decodeSparks(value: Field, context: ReadContext): unknown[] {
  const { path } = context.split;
  if (!isJavaStream(value)) throw notAnObjectFile(path);
  const group = new JavaStream(value, context).value();
  const records = Buffer.isBuffer(group) ? [...Int8Array.from(group)] : group;
  if (!Array.isArray(records) || value.offset < value.end) throw new CorruptDataError("a record is not a Java array");
  if (!records.some(isPickledList)) return records;
  throw new SpindleError(
    `${path} holds Python pickles, as saveAsPickleFile writes them, which Spindle does not read. ` +
      "Save the data from PySpark as JSON Lines or as a SequenceFile.",
  );
}

/** PySpark pickles lists: a protocol from 2 to 5, from 4 on perhaps a frame, an empty list, and at last a full stop. */
function isPickledList(record: unknown): boolean {
  if (!Buffer.isBuffer(record) || record[0] !== 0x80 || record[1] < 2 || record[1] > 5) return false;
  return record[record[2] === 0x95 ? 11 : 2] === 0x5d && record.at(-1) === 0x2e;
}

export class ObjectOutputFormat implements OutputFormat<unknown> {
  constructor(
    private readonly classes: ObjectClasses,
    private readonly options: SequenceCompression = {},
  ) {}

  prepare(): Promise<void> | undefined {
    return this.options.compression && loadCodecLibraries();
  }

  open(file: OutputFile): RecordWriter<unknown> {
    const table = tableOf(this.classes, file.path);
    const { compression, compressionType } = this.options;
    const layout = { keyClass, valueClass, compression, compressionType, metadata: new Map([[versionKey, version]]) };
    const [keys, values] = [keyClass, valueClass].map((name) => writableFor(name, {}, "encode"));
    const writer = new SequenceWriter(file, layout, keys, values);
    let groupLength = 16;
    return {
      write(records) {
        for (let start = 0; start < records.length; ) {
          const group = records.slice(start, start + groupLength);
          const bytes = encodePortable(group, table);
          // Groups follow the size of the records, so that only a single huge record can exceed a reader's limit.
          groupLength = Math.max(1, Math.min(batchSize, Math.floor((group.length * groupBytes) / bytes.length)));
          if (group.length > 1 && bytes.length > 4 * groupBytes) continue;
          const checksum = Buffer.allocUnsafe(4);
          checksum.writeUInt32BE(crc32(bytes));
          writer.append(null, Buffer.concat([checksum, bytes]));
          start += group.length;
        }
      },
      close: () => writer.close(),
    };
  }
}
