import { type OutputFile, type RecordWriter, version } from "../../../core/internal.js";
import type { Batch } from "../../columns/batch.js";
import { type DataType, type StructType, typeName } from "../../types/data-type.js";
import type { BlockCodec } from "../codecs/blocks.js";
import { type Buffering, SharedBuffer } from "../files/buffering.js";
import type { BatchOutput, FormatContext } from "../format.js";
import { partsOf } from "../schemas.js";
import { ColumnWriter, Summary } from "./column-writer.js";
import {
  codecs,
  encodings,
  epochIn,
  type Kind,
  kinds,
  machineZone,
  magic,
  prolepticCalendar,
  sparkTypeAttribute,
} from "./constants.js";
import { encodeMessage, type WrittenMessage } from "./protobuf.js";
import { blockBytes, OutputStream } from "./run-encoders.js";

interface WriterSettings {
  readonly schema: StructType;
  readonly codec: (typeof codecs)[number] & BlockCodec;
  readonly stripeBytes: number;
  readonly buffer: SharedBuffer;
}

/** The first version of Java's writer whose statistics are all sound. */
const writerVersion = 9;

/** A type and all those inside it, in the order of their columns' numbers. */
function flattened(type: DataType): DataType[] {
  return [type, ...partsOf(type).flatMap(flattened)];
}

function typeMessage(type: DataType, id: number): WrittenMessage {
  const isOwn = kinds.includes(type.kind as Kind);
  let next = id + 1;
  return {
    1: kinds.indexOf(isOwn ? (type.kind as Kind) : type.kind === "year-month" ? "int" : "bigint"),
    2: partsOf(type).map((part) => {
      next += flattened(part).length;
      return next - flattened(part).length;
    }),
    3: type.kind === "struct" ? type.fields.map(({ name }) => name) : undefined,
    ...(type.kind === "decimal" && { 5: type.precision, 6: type.scale }),
    7: isOwn ? undefined : { 1: sparkTypeAttribute, 2: typeName(type) },
  };
}

class OrcWriter implements RecordWriter<Batch>, Buffering {
  private readonly zone = machineZone();
  private readonly totals: readonly Summary[];
  private readonly stripes: WrittenMessage[] = [];
  private readonly stripeSummaries: WrittenMessage[] = [];
  private columns: ColumnWriter[] = [];
  private position = magic.length;
  private stripeRows = 0;

  constructor(
    private readonly file: OutputFile,
    private readonly settings: WriterSettings,
  ) {
    this.totals = flattened(settings.schema).map((type) => new Summary(type));
    file.write(magic);
  }

  get heldBytes(): number {
    return this.columns.reduce((sum, column) => sum + column.heldBytes, 0);
  }

  write(batches: readonly Batch[]): void {
    const { schema, codec, stripeBytes, buffer } = this.settings;
    for (const { length, columns } of batches) {
      if (this.stripeRows === 0)
        this.columns = schema.fields.map(({ type }) => new ColumnWriter(type, codec, epochIn(this.zone)));
      for (const [place, column] of this.columns.entries()) column.add(columns[place]);
      this.stripeRows += length;
      if (this.heldBytes >= stripeBytes) this.flush();
      buffer.update(this);
    }
  }

  flush(): void {
    if (this.stripeRows === 0) return;
    const start = this.position;
    const writers = this.columns.splice(0).flatMap((column) => column.all);
    const streams: WrittenMessage[] = [];
    const columnEncodings = writers.map((writer, at) => {
      const finished = writer.finish();
      for (const [kind, stream] of finished.streams) streams.push({ 1: kind, 2: at + 1, 3: this.put(stream) });
      return finished.encoding;
    });
    const dataBytes = this.position - start;
    const footerBytes = this.putMessage({
      1: streams,
      2: [{ 1: encodings.direct }, ...columnEncodings],
      3: this.zone.id,
    });
    this.stripes.push({ 1: start, 2: 0, 3: dataBytes, 4: footerBytes, 5: this.stripeRows });
    const root = new Summary(this.settings.schema);
    root.present = this.stripeRows;
    const summaries = [root, ...writers.map(({ summary }) => summary)];
    for (const [id, summary] of summaries.entries()) this.totals[id].include(summary);
    this.stripeSummaries.push({ 1: summaries.map((summary) => summary.toMessage()) });
    this.stripeRows = 0;
  }

  close(): void {
    const { schema, codec, buffer } = this.settings;
    this.flush();
    buffer.update(this);
    const contentBytes = this.position;
    const metadataBytes = this.putMessage({ 1: this.stripeSummaries });
    const footerBytes = this.putMessage({
      1: magic.length,
      2: contentBytes,
      3: this.stripes,
      4: flattened(schema).map(typeMessage),
      6: this.totals[0].present,
      7: this.totals.map((summary) => summary.toMessage()),
      8: 0,
      11: prolepticCalendar,
      12: `spindle ${version}`,
    });
    const postscript = encodeMessage({
      1: footerBytes,
      2: codecs.indexOf(codec),
      3: blockBytes,
      4: [0, 12],
      5: metadataBytes,
      6: writerVersion,
      8000: magic,
    });
    this.file.write(Buffer.concat([postscript, Buffer.of(postscript.length)]));
  }

  private put(stream: OutputStream): number {
    const { blocks, length } = stream.finish();
    for (const block of blocks) this.file.write(block);
    this.position += length;
    return length;
  }

  private putMessage(message: WrittenMessage): number {
    const stream = new OutputStream(this.settings.codec);
    stream.open.bytes(encodeMessage(message));
    return this.put(stream);
  }
}

const codecsByName = {
  none: "none",
  uncompressed: "none",
  snappy: "snappy",
  zlib: "deflate",
  zstd: "zstd",
  lz4: "lz4_raw",
  brotli: "brotli",
} as const;

export function orcOutput(schema: StructType, { options }: FormatContext): BatchOutput {
  const option = options.text("compression") === undefined ? "orc.compress" : "compression";
  const names = Object.keys(codecsByName) as (keyof typeof codecsByName)[];
  const name = options.choice(option, names, "snappy", "spark.sql.orc.compression.codec");
  const codec = codecsByName[name];
  const settings = {
    schema,
    codec,
    stripeBytes: options.size("orc.stripe.size", 64 * 1024 * 1024),
    buffer: new SharedBuffer(),
  };
  return { extension: codec === "none" ? ".orc" : `.${name}.orc`, open: (file) => new OrcWriter(file, settings) };
}
