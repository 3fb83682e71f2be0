import { ByteWriter, type OutputFile, type RecordWriter, version } from "../../../core/internal.js";
import type { Batch, Vector } from "../../columns/batch.js";
import { valuesOf } from "../../columns/values.js";
import { booleanType, type StructType } from "../../types/data-type.js";
import { typeToJson } from "../../types/json.js";
import type { MapValue, Value } from "../../types/value.js";
import { type Buffering, SharedBuffer } from "../files/buffering.js";
import type { BatchOutput, FormatContext } from "../format.js";
import { asRead } from "../schemas.js";
import { numbers, withoutNulls } from "../vectors.js";
import { type ChunkSettings, ChunkWriter } from "./chunk-writer.js";
import { magic, sparkKeys } from "./constants.js";
import { type Layout, layoutOf, type WrittenLeaf, type WrittenNode } from "./layout.js";
import { type WrittenStruct, writeStruct } from "./thrift.js";

interface WriterSettings extends ChunkSettings {
  readonly schema: StructType;
  readonly layout: Layout;
  readonly groupBytes: number;
  readonly buffer: SharedBuffer;
}

const mostGroupRows = 2 ** 21;

class ParquetWriter implements RecordWriter<Batch>, Buffering {
  private readonly groups: WrittenStruct[] = [];
  private chunks: ChunkWriter[] = [];
  private position = magic.length;
  private groupRows = 0;
  private rows = 0;

  constructor(
    private readonly file: OutputFile,
    private readonly settings: WriterSettings,
  ) {
    file.write(magic);
  }

  get heldBytes(): number {
    return this.chunks.reduce((sum, chunk) => sum + chunk.heldBytes, 0);
  }

  write(batches: readonly Batch[]): void {
    const { layout, schema, groupBytes, buffer } = this.settings;
    for (const { length, columns } of batches) {
      if (this.groupRows === 0) this.chunks = layout.leaves.map((leaf) => new ChunkWriter(leaf, this.settings));
      for (const [place, node] of layout.columns.entries()) {
        if (node.kind === "leaf") this.addFlat(node, columns[place], length);
        else this.addNested(node, valuesOf(columns[place], schema.fields[place].type, length));
      }
      this.groupRows += length;
      const bytes = this.chunks.reduce((sum, chunk) => sum + chunk.bytes, 0);
      if (bytes >= groupBytes || this.groupRows >= mostGroupRows) this.flush();
      buffer.update(this);
    }
  }

  flush(): void {
    if (this.groupRows === 0) return;
    const start = this.position;
    let rawTotal = 0;
    const columns = this.chunks.splice(0).map((chunk) => {
      const { metadata, storedBytes, rawBytes } = chunk.writeTo(this.file, this.position);
      this.position += storedBytes;
      rawTotal += rawBytes;
      return { 2: 0n, 3: metadata };
    });
    this.groups.push({
      1: columns,
      2: BigInt(rawTotal),
      3: BigInt(this.groupRows),
      5: BigInt(start),
      6: BigInt(this.position - start),
    });
    this.rows += this.groupRows;
    this.groupRows = 0;
  }

  close(): void {
    const { layout, schema, buffer } = this.settings;
    this.flush();
    buffer.update(this);
    const footer = new ByteWriter();
    writeStruct(footer, {
      1: 1,
      2: layout.elements,
      3: BigInt(this.rows),
      4: this.groups,
      5: [{ 1: sparkKeys.schema, 2: JSON.stringify(typeToJson(schema)) }],
      6: `spindle version ${version} (build release)`,
      7: layout.leaves.map(() => ({ 1: {} })),
    });
    const at = footer.advance(4);
    footer.view.setInt32(at, at, true);
    this.file.write(footer.take());
    this.file.write(magic);
  }

  private addFlat(leaf: WrittenLeaf, vector: Vector, length: number): void {
    const chunk = this.chunks[leaf.index];
    const { present, nulls } =
      leaf.type.kind === "void"
        ? { present: numbers(new Int32Array(0)), nulls: new Uint8Array(length).fill(1) }
        : withoutNulls(vector, leaf.type);
    const at = chunk.definitions.advance(length);
    const levels = chunk.definitions.values;
    if (nulls) for (let row = 0; row < length; row++) levels[at + row] = 1 - nulls[row];
    else levels.fill(1, at, at + length);
    chunk.add(leaf.convert ? leaf.convert(present) : present, length);
  }

  private addNested(top: WrittenNode, rows: readonly Value[]): void {
    const { chunks } = this;
    const shreds = new Map<WrittenLeaf, { values: Value[]; entries: number }>();

    /** `reached` is the definition level of the parent. A null goes on down to every leaf. */
    function shred(node: WrittenNode, value: Value, reached: number, repetition: number): void {
      if (node.kind === "leaf") {
        const own = shreds.get(node) ?? { values: [], entries: 0 };
        if (own.entries++ === 0) shreds.set(node, own);
        if (value !== null) own.values.push(value);
        chunks[node.index].definitions.push(value === null ? reached : node.defined);
        chunks[node.index].repetitions.push(repetition);
        return;
      }
      const { parts, defined } = node;
      if (value === null) for (const part of parts) shred(part, null, reached, repetition);
      else if (node.kind === "struct") {
        for (let at = 0; at < parts.length; at++) shred(parts[at], (value as Value[])[at], defined, repetition);
      } else {
        const lists = node.kind === "map" ? [(value as MapValue).keys, (value as MapValue).values] : [value as Value[]];
        for (let at = 0; at < parts.length; at++) {
          const items = lists[at];
          if (items.length === 0) shred(parts[at], null, defined, repetition);
          for (let item = 0; item < items.length; item++)
            shred(parts[at], items[item], defined + 1, item === 0 ? repetition : node.repeated);
        }
      }
    }

    for (const row of rows) shred(top, row, 0, 0);
    for (const [{ type, convert, index }, { values, entries }] of shreds) {
      const { present } = withoutNulls({ kind: "values", values }, type.kind === "void" ? booleanType : type);
      chunks[index].add(convert ? convert(present) : present, entries);
    }
  }
}

const extensions = {
  none: "",
  snappy: ".snappy",
  gzip: ".gz",
  zstd: ".zstd",
  lz4: ".lz4hadoop",
  lz4_raw: ".lz4raw",
  brotli: ".br",
};

export function parquetOutput(given: StructType, { options }: FormatContext): BatchOutput {
  const names = ["uncompressed", ...(Object.keys(extensions) as (keyof typeof extensions)[])] as const;
  const option = options.text("compression") === undefined ? "parquet.compression" : "compression";
  const chosen = options.choice(option, names, "snappy", "spark.sql.parquet.compression.codec");
  const codec = chosen === "uncompressed" ? "none" : chosen;
  options.choice(
    "datetimeRebaseModeInWrite",
    ["CORRECTED"],
    "CORRECTED",
    "spark.sql.parquet.datetimeRebaseModeInWrite",
  );
  options.choice("int96RebaseModeInWrite", ["CORRECTED"], "CORRECTED", "spark.sql.parquet.int96RebaseModeInWrite");
  const schema = asRead(given);
  const settings: WriterSettings = {
    schema,
    codec,
    layout: layoutOf(schema, {
      timestamps: options.choice(
        "outputTimestampType",
        ["TIMESTAMP_MICROS", "TIMESTAMP_MILLIS", "INT96"],
        "TIMESTAMP_MICROS",
        "spark.sql.parquet.outputTimestampType",
      ),
      isLegacy: options.flag("writeLegacyFormat", false, "spark.sql.parquet.writeLegacyFormat"),
    }),
    groupBytes: options.size("parquet.block.size", 64 * 1024 * 1024),
    pageBytes: options.size("parquet.page.size", 1024 * 1024),
    usesDictionaries: options.flag("parquet.enable.dictionary", true),
    buffer: new SharedBuffer(),
  };
  return { extension: `${extensions[codec]}.parquet`, open: (file) => new ParquetWriter(file, settings) };
}
