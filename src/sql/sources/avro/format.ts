import { ByteWriter, CodeCache, CorruptDataError, loadCodecLibraries } from "../../../core/internal.js";
import type { Batch } from "../../columns/batch.js";
import { rowsOfBatch } from "../../columns/values.js";
import { type StructType, structType } from "../../types/data-type.js";
import type { Value } from "../../types/value.js";
import { findZone, type Zone, zoneOf } from "../../types/zones.js";
import { statedSchema } from "../files/own-schemas.js";
import { readInTask, type StoredFile, withStored } from "../files/stored-file.js";
import type { BatchOutput, FileFormat, FilePart, FormatContext, ScanContext } from "../format.js";
import { sparkKeys } from "../parquet/constants.js";
import { asRead } from "../schemas.js";
import { BatchBuilder } from "../text/lines.js";
import { ContainerWriter, type Header, readBlocks, readHeader } from "./container.js";
import { codecOf, decodeRecord, resolveSchema, schemaFor, typeOf } from "./schema.js";
import { valueReader, valueWriter } from "./values.js";

const blockBytes = 64 * 1024;
const codecs = new CodeCache<ReturnType<typeof codecOf>>(64);

function legacyZoneOf({ properties }: Header, { options, dialect }: FormatContext): Zone | undefined {
  const version = properties.get(sparkKeys.version);
  const mode = options.choice(
    "datetimeRebaseMode",
    ["CORRECTED", "LEGACY"],
    "CORRECTED",
    "spark.sql.avro.datetimeRebaseModeInRead",
  );
  const isLegacy =
    version === undefined ? mode === "LEGACY" : version < "3.0.0" || properties.has(sparkKeys.legacyDates);
  return isLegacy ? (findZone(properties.get(sparkKeys.timeZone) ?? "") ?? zoneOf(dialect.timeZone)) : undefined;
}

function* readPart(file: StoredFile, part: FilePart, context: ScanContext): Generator<Batch> {
  const { path } = file;
  const header = readInTask(file, readHeader(file));
  const text = header.properties.get("avro.schema") ?? "";
  const root = resolveSchema(text, path);
  const codec = codecs.get(text, () => codecOf(root));
  const fields = context.ordinals.map((ordinal) => context.schema.fields[ordinal]);
  const read = valueReader(root, structType(fields), "", {
    path,
    dialect: context.dialect,
    legacyZone: legacyZoneOf(header, context),
  });
  const builder = new BatchBuilder(fields.map(({ type }) => type));
  for (const { count, bytes } of readBlocks(file, header, part.start, part.end)) {
    let at = 0;
    for (let left = count; left > 0; left--) {
      const decoded = decodeRecord(codec, bytes, at);
      if (decoded.offset < 0) throw new CorruptDataError("a block has fewer records than it claims");
      if (builder.add(read(decoded.value) as Value[], decoded.offset - at)) yield builder.take();
      at = decoded.offset;
    }
    if (at < bytes.length) throw new CorruptDataError("a block has more records than it claims");
  }
  yield builder.take();
}

function output(schema: StructType, { options }: FormatContext): BatchOutput {
  const name = options.choice(
    "compression",
    ["uncompressed", "snappy", "deflate", "zstandard"],
    "snappy",
    "spark.sql.avro.compression.codec",
  );
  const json = schemaFor(
    asRead(schema),
    false,
    options.text("recordName") ?? "topLevelRecord",
    options.text("recordNamespace") ?? "",
  );
  const root = resolveSchema(JSON.stringify(json), "the output");
  const [codec, write] = [codecOf(root), valueWriter(root)];
  const types = schema.fields.map(({ type }) => type);
  // Shared by the task's files, so each write ends its last block.
  const block = new ByteWriter();
  return {
    extension: name === "uncompressed" ? ".avro" : `.${name}.avro`,
    open(file) {
      const container = new ContainerWriter(file, json, name === "uncompressed" ? "null" : name);
      return {
        write(batches) {
          let count = 0;
          for (const row of batches.flatMap((batch) => rowsOfBatch(batch, types))) {
            const record = write(row);
            let end = codec.encode(record, block.buffer, block.length);
            if (end < 0) {
              block.reserve(block.buffer.length - block.length - end);
              end = codec.encode(record, block.buffer, block.length);
            }
            block.length = end;
            count++;
            if (end < blockBytes) continue;
            container.writeBlock(count, block.take());
            count = 0;
          }
          if (count > 0) container.writeBlock(count, block.take());
        },
      };
    },
  };
}

export const avro: FileFormat = {
  readOptions: ["mergeSchema", "datetimeRebaseMode"],
  writeOptions: ["compression", "recordName", "recordNamespace"],
  lackingOptions: [
    "avroSchema",
    "avroSchemaUrl",
    "positionalFieldMatching",
    "recursiveFieldMaxDepth",
    "enableStableIdentifiersForUnionType",
  ],
  prepare: loadCodecLibraries,
  holds: (type) =>
    type.kind === "map" ? type.key.kind === "string" : !["interval", "variant", "time"].includes(type.kind),
  isSplittable: () => true,

  inferSchema: (files, context) =>
    statedSchema(files, context, context.options.flag("mergeSchema", false), function* (file) {
      const { properties } = yield* readHeader(file);
      return typeOf(resolveSchema(properties.get("avro.schema") ?? "", file.path)) as StructType;
    }),

  scanner: (context) => (part, task) => withStored(part, task, (file) => readPart(file, part, context)),
  output,
};
