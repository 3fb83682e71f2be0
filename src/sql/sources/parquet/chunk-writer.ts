import { crc32 } from "node:zlib";
import { ByteWriter, type OutputFile } from "../../../core/internal.js";
import type { NumberVector, Vector } from "../../columns/batch.js";
import { compress } from "../codecs/blocks.js";
import { lengthOf } from "../vectors.js";
import { IntList } from "../words.js";
import { codecNames, encodings, pageTypes, physicalTypes } from "./constants.js";
import { putHybrid, putPacked } from "./hybrid-encoder.js";
import type { WrittenLeaf } from "./layout.js";
import { type WrittenStruct, writeStruct } from "./thrift.js";
import { type ValueEncoder, valueEncoderOf } from "./value-encoders.js";

export interface ChunkSettings {
  readonly codec: (typeof codecNames)[number];
  readonly pageBytes: number;
  readonly usesDictionaries: boolean;
}

/** Five full batches. */
const pageEntries = 20_480;
const mostDictionaryBytes = 1024 * 1024;
const longestBound = 1024;

/** Shared, since a page is put together in one go. */
let page = new ByteWriter();

function bitsFor(highest: number): number {
  return 32 - Math.clz32(highest);
}

/** Encodes and compresses one column of a row group, and holds it until the group is written. */
export class ChunkWriter {
  /** The caller adds the levels of each entry, and then calls `add` with the values among them. */
  readonly definitions = new IntList();
  readonly repetitions = new IntList();
  private readonly codes = new IntList();
  private readonly plain = new ByteWriter();
  private readonly encoder: ValueEncoder;
  private readonly pages: Buffer[] = [];
  private isCoding: boolean;
  /** What the open page's codes stand for, in plain bytes. */
  private codedBytes = 0;
  private codedPages = 0;
  private plainPages = 0;
  private openEntries = 0;
  private entries = 0;
  private present = 0;
  private rawBytes = 0;
  private storedBytes = 0;

  constructor(
    private readonly leaf: WrittenLeaf,
    private readonly settings: ChunkSettings,
  ) {
    this.encoder = valueEncoderOf(leaf.physical, leaf.length);
    this.isCoding = settings.usesDictionaries && leaf.physical !== "boolean";
  }

  /** About what it would write now. */
  get bytes(): number {
    return this.storedBytes + this.plain.length + this.codes.length + this.encoder.dictionaryBytes;
  }

  get heldBytes(): number {
    const lists = this.definitions.values.length + this.repetitions.values.length + this.codes.values.length;
    return (
      this.storedBytes +
      this.plain.buffer.length +
      4 * lists +
      this.encoder.dictionaryBytes +
      40 * this.encoder.dictionarySize +
      2048
    );
  }

  /** Takes whole rows. */
  add(values: Vector, entries: number): void {
    const count = lengthOf(values);
    this.openEntries += entries;
    this.present += count;
    if (this.leaf.physical === "boolean") {
      this.encoder.extremes.add(values);
      const at = this.codes.advance(count);
      this.codes.values.set((values as NumberVector).values, at);
    } else if (this.isCoding) this.codedBytes += this.encoder.putCodes(values, this.codes);
    else this.encoder.putPlain(values, this.plain);
    const isFull = this.isCoding
      ? this.encoder.dictionaryBytes > mostDictionaryBytes
      : this.plain.length >= this.settings.pageBytes;
    if (isFull || this.openEntries >= pageEntries) this.endPage();
  }

  /** Writes the chunk, which starts at `start` in the file, and returns its metadata and length. */
  writeTo(file: OutputFile, start: number): { metadata: WrittenStruct; storedBytes: number; rawBytes: number } {
    const { leaf, encoder, codedPages, plainPages } = this.endPage();
    const dataPages = this.pages.splice(0);
    const dataBytes = this.storedBytes;
    if (codedPages > 0) {
      encoder.putEntries(page);
      this.store(pageTypes.dictionary, { 7: { 1: encoder.dictionarySize, 2: encodings.plain } });
    }
    for (const bytes of [...this.pages, ...dataPages]) file.write(bytes);
    const kinds = [
      { 1: pageTypes.dictionary, 2: encodings.plain, 3: Math.min(1, codedPages) },
      { 1: pageTypes.data, 2: encodings.rleDictionary, 3: codedPages },
      { 1: pageTypes.data, 2: encodings.plain, 3: plainPages },
    ];
    const metadata = {
      1: physicalTypes.indexOf(leaf.physical),
      2: [encodings.plain, encodings.rle, ...(codedPages > 0 ? [encodings.rleDictionary] : [])],
      3: leaf.path,
      4: codecNames.indexOf(this.settings.codec),
      5: BigInt(this.entries),
      6: BigInt(this.rawBytes),
      7: BigInt(this.storedBytes),
      9: BigInt(start + this.storedBytes - dataBytes),
      11: codedPages > 0 ? BigInt(start) : undefined,
      12: this.statistics(),
      13: kinds.filter((kind) => kind[3] > 0),
    };
    return { metadata, storedBytes: this.storedBytes, rawBytes: this.rawBytes };
  }

  private statistics(): WrittenStruct {
    const { encoder, leaf } = this;
    const counts = {
      3: BigInt(this.entries - this.present),
      4: this.plainPages === 0 ? BigInt(encoder.dictionarySize) : undefined,
    };
    const { min, max, hasNaN } = encoder.extremes;
    if (min === undefined || max === undefined || hasNaN || leaf.physical === "int96") return counts;
    // The two zeros are equal, so the bounds take in both.
    const isFloating = leaf.physical === "float" || leaf.physical === "double";
    const [least, greatest] = [min === 0 && isFloating ? -0 : min, max === 0 ? 0 : max].map((value) =>
      leaf.physical === "boolean" ? Buffer.of(value as number) : encoder.bound(value),
    );
    return Math.max(least.length, greatest.length) > longestBound ? counts : { ...counts, 5: greatest, 6: least };
  }

  private endPage(): this {
    const { leaf, codes, encoder, openEntries } = this;
    if (openEntries === 0) return this;
    const width = bitsFor(Math.max(1, encoder.dictionarySize - 1));
    if (
      this.isCoding &&
      this.codedPages === 0 &&
      codes.length > 0 &&
      encoder.dictionaryBytes + (codes.length * width) / 8 >= this.codedBytes
    ) {
      encoder.putEntries(this.plain, codes.values.subarray(0, codes.length));
      this.isCoding = false;
    }
    for (const [levels, highest] of [
      [this.repetitions, leaf.repeated],
      [this.definitions, leaf.defined],
    ] as const) {
      const at = highest > 0 ? page.advance(4) : -1;
      if (at >= 0) putHybrid(page, levels, bitsFor(highest));
      if (at >= 0) page.view.setInt32(at, page.length - at - 4, true);
      levels.length = 0;
    }
    // Some readers want no plain page before a coded one, which a first page of nulls would be.
    const isCoded = this.isCoding && encoder.dictionarySize > 0;
    if (isCoded) {
      page.uint8(width);
      putHybrid(page, codes, width);
      this.codedPages++;
    } else {
      if (leaf.physical === "boolean") putPacked(page, codes.values, 0, codes.length, 1);
      else page.bytes(this.plain.take());
      this.plainPages++;
    }
    const encoding = isCoded ? encodings.rleDictionary : encodings.plain;
    this.store(pageTypes.data, { 5: { 1: openEntries, 2: encoding, 3: encodings.rle, 4: encodings.rle } });
    this.isCoding = isCoded && encoder.dictionaryBytes <= mostDictionaryBytes;
    this.entries += openEntries;
    this.openEntries = 0;
    codes.length = 0;
    return this;
  }

  private store(type: number, detail: WrittenStruct): void {
    const raw = page.take();
    const body = compress(this.settings.codec, raw);
    const header = new ByteWriter();
    writeStruct(header, { 1: type, 2: raw.length, 3: body.length, 4: crc32(body) | 0, ...detail });
    this.rawBytes += header.length + raw.length;
    this.storedBytes += header.length + body.length;
    this.pages.push(Buffer.concat([header.take(), body]));
    if (raw.length > 8 * mostDictionaryBytes) page = new ByteWriter();
  }
}
