import { ByteWriter } from "../bytes.js";
import { codecLibraries } from "../codecs/load.js";
import { type Compression, compressions } from "../codecs/names.js";
import { checkChoice } from "../errors.js";
import type { OutputFile } from "../format.js";
import { writeVLong } from "./fields.js";
import { encodeHeader, syncEscape, syncInterval } from "./header.js";
import type { Writable } from "./writables.js";

export interface SequenceCompression {
  /** Default: none. */
  compression?: Compression;
  /** Whether many records are compressed together (default), or each value by itself. */
  compressionType?: "block" | "record";
}

export interface SequenceLayout extends SequenceCompression {
  readonly keyClass: string;
  readonly valueClass: string;
  readonly metadata?: ReadonlyMap<string, string>;
  /** Bytes between sync entries, and in a block before it is compressed. Default: as in Hadoop. */
  readonly spacing?: number;
}

export function checkCompression({ compression, compressionType }: SequenceCompression): void {
  checkChoice("compression", compression, compressions);
  checkChoice("compressionType", compressionType, ["block", "record"]);
}

const blockBytes = 1_000_000;
const flushBytes = 32 * 1024;

export class SequenceWriter {
  private readonly syncEntry = Buffer.concat([syncEscape, crypto.getRandomValues(new Uint8Array(16))]);
  private readonly output = new ByteWriter();
  /** Key lengths, keys, value lengths and values, when records are gathered into blocks. */
  private readonly block: ByteWriter[] | undefined;
  private readonly spacing: number;
  private blockRecords = 0;
  private bytesSinceSync = 0;

  constructor(
    private readonly file: OutputFile,
    private readonly layout: SequenceLayout,
    private readonly keys: Writable,
    private readonly values: Writable,
  ) {
    const { keyClass, valueClass, compression: codec, metadata = new Map() } = layout;
    const hasBlocks = codec !== undefined && layout.compressionType !== "record";
    this.block = hasBlocks ? Array.from({ length: 4 }, () => new ByteWriter()) : undefined;
    this.spacing = layout.spacing ?? (hasBlocks ? blockBytes : syncInterval);
    file.write(encodeHeader({ keyClass, valueClass, codec, hasBlocks, metadata, syncEntry: this.syncEntry }));
  }

  /** The caller has checked that the classes accept them. */
  append(key: unknown, value: unknown): void {
    if (this.block) this.appendToBlock(this.block, key as never, value as never);
    else this.appendRecord(key as never, value as never);
  }

  close(): void {
    if (this.block && this.blockRecords > 0) this.endBlock(this.block);
    this.file.write(this.output.take());
  }

  private appendRecord(key: never, value: never): void {
    const { output } = this;
    if (this.bytesSinceSync >= this.spacing) {
      output.bytes(this.syncEntry);
      this.bytesSinceSync = 0;
    }
    const start = output.advance(8);
    this.keys.write(output, key);
    const keyEnd = output.length;
    this.values.write(output, value);
    if (this.layout.compression) {
      const compressed = this.compress(output.buffer.subarray(keyEnd, output.length));
      output.length = keyEnd;
      output.bytes(compressed);
    }
    output.view.setInt32(start, output.length - start - 8);
    output.view.setInt32(start + 4, keyEnd - start - 8);
    this.bytesSinceSync += output.length - start;
    if (output.length >= flushBytes) this.file.write(output.take());
  }

  private appendToBlock(block: ByteWriter[], key: never, value: never): void {
    const keys = block[1];
    const values = block[3];
    const keyStart = keys.length;
    const valueStart = values.length;
    this.keys.write(keys, key);
    this.values.write(values, value);
    writeVLong(block[0], keys.length - keyStart);
    writeVLong(block[2], values.length - valueStart);
    if (Math.max(++this.blockRecords, keys.length + values.length) >= this.spacing) this.endBlock(block);
  }

  private endBlock(block: ByteWriter[]): void {
    const { output } = this;
    output.bytes(this.syncEntry);
    writeVLong(output, this.blockRecords);
    for (const part of block) {
      const compressed = this.compress(part.take());
      writeVLong(output, compressed.length);
      this.file.write(output.take());
      this.file.write(compressed);
    }
    this.blockRecords = 0;
  }

  private compress(raw: Buffer): Buffer {
    return codecLibraries().compressBuffer(this.layout.compression as Compression, raw);
  }
}
