import { CorruptDataError } from "../../../core/internal.js";
import { batchRows, largeBatchRows, type Vector } from "../../columns/batch.js";
import type { Undecoded } from "../../columns/deferred.js";
import { lasting } from "../../columns/recycling.js";
import { valuesOf } from "../../columns/values.js";
import type { DataType } from "../../types/data-type.js";
import type { Value } from "../../types/value.js";
import type { Conversion } from "../conversions.js";
import { concatenate, constantVector, numbers } from "../vectors.js";
import { encodings, pageTypes } from "./constants.js";
import { deltaBytesDecoder, deltaIntegers, deltaLengthDecoder, joinByteStreams } from "./delta.js";
import { dictionaryDecoder } from "./dictionary-pages.js";
import { endsEarly, HybridDecoder, type Region } from "./hybrid.js";
import type { PageHeader, Pages } from "./pages.js";
import { plainDecoder, type ValueDecoder, widthOf } from "./plain.js";
import { Presence } from "./presence.js";
import type { Leaf } from "./shape.js";
import { countIn } from "./thrift.js";

/** A leaf's share of some rows: two levels for each entry, and the values of those that are fully defined. */
export interface Entries {
  readonly definitions: number[];
  readonly repetitions: number[];
  readonly values: Value[];
}

type Levels = Pick<HybridDecoder, "read" | "readFlags" | "skipIfAll">;

/** No read is of more than a batch, and none is under way while another is. */
const scratch = new Int32Array(largeBatchRows);

/** The first layout of levels, which packs them from the top bit down. */
function oldPackedLevels({ bytes, start }: Region, width: number): Levels {
  let bit = 0;
  return {
    skipIfAll: () => false,
    readFlags(value, words, count) {
      this.read(scratch, count);
      for (let index = 0; index < count; index++) if (scratch[index] === value) words[index >> 5] |= 1 << index;
    },
    read(out, count) {
      out.fill(0, 0, count);
      for (let index = 0; index < count * width; index++, bit++) {
        const at = Math.floor(index / width);
        out[at] = (out[at] << 1) | ((bytes[start + (bit >>> 3)] >> (7 - (bit & 7))) & 1);
      }
    },
  };
}

/** The bytes that a four-byte length at the start of `region` counts. */
function prefixed(region: Region): Region {
  const start = region.start + 4;
  const end = start + region.view.getUint32(region.start, true);
  if (end > region.end) throw endsEarly();
  return { ...region, start, end };
}

function bitsFor(highest: number): number {
  return 32 - Math.clz32(highest);
}

/** Reads one column chunk, in order. */
export class LeafReader {
  private left = 0;
  private dictionary: Vector | undefined;
  private definitions: Levels | undefined;
  private repetitions: Levels | undefined;
  private decoder: ValueDecoder | undefined;
  private newDecoder = (): ValueDecoder => {
    throw endsEarly();
  };
  /** Entries that were decoded, but belong to rows not yet asked for. */
  private ahead: Entries = { definitions: [], repetitions: [], values: [] };

  constructor(
    private readonly pages: Pages,
    private readonly leaf: Leaf,
    private readonly type: DataType,
    private readonly convert: Conversion | undefined,
    /** In the pages that have not been begun. */
    private unopened: number,
  ) {}

  /** How many entries can be read without joining pages. */
  available(): number {
    while (this.left === 0) this.open(this.nextDataPage());
    return this.left;
  }

  /** For a leaf that is not repeated. Whole pages are neither fetched nor decompressed. */
  skip(rows: number): void {
    let rest = rows;
    while (rest > 0) {
      if (this.left > 0) {
        const count = Math.min(rest, this.left, batchRows);
        this.readInPage(count, true);
        rest -= count;
        continue;
      }
      const header = this.nextDataPage();
      if (header.count > rest) this.open(header);
      else {
        this.pages.skip(header);
        rest -= header.count;
      }
    }
  }

  /** For a leaf that is not repeated, and no more than a batch. */
  read(rows: number): Vector {
    if (this.available() >= rows) return this.readInPage(rows) as Vector;
    const parts: Vector[] = [];
    for (let rest = rows; rest > 0; ) {
      const count = Math.min(rest, this.available());
      parts.push(this.readInPage(count) as Vector);
      rest -= count;
    }
    return concatenate(parts, this.type);
  }

  /** As `read`, but leaves the values undecoded if they are in one page whose encoding allows that. */
  readLater(rows: number): Vector | Undecoded {
    return this.available() >= rows ? this.readInPage(rows, true) : this.read(rows);
  }

  /** For a leaf inside a struct, list or map. */
  readEntries(rows: number): Entries {
    const { definitions, repetitions, values } = this.ahead;
    let begun = 0;
    let entry = 0;
    let valueCount = 0;
    for (; entry < definitions.length || this.decodeEntries(); entry++) {
      if (repetitions[entry] === 0 && begun++ === rows) break;
      if (definitions[entry] === this.leaf.defined) valueCount++;
    }
    if (begun < rows || repetitions[0] !== 0) throw new CorruptDataError("a column has fewer rows than its row group");
    const taken = this.ahead;
    this.ahead = {
      definitions: definitions.splice(entry),
      repetitions: repetitions.splice(entry),
      values: values.splice(valueCount),
    };
    return taken;
  }

  /** False at the end of the chunk. */
  private decodeEntries(): boolean {
    if (this.left + this.unopened === 0) return false;
    const count = Math.min(this.available(), batchRows);
    this.left -= count;
    const append = (levels: Levels | undefined, highest: number, target: number[]): number => {
      if (levels) levels.read(scratch, count);
      else scratch.fill(0, 0, count);
      let atHighest = 0;
      for (let index = 0; index < count; index++) {
        if (scratch[index] > highest) throw new CorruptDataError("a page has a level that its schema does not allow");
        if (scratch[index] === highest) atHighest++;
        target.push(scratch[index]);
      }
      return atHighest;
    };
    append(this.repetitions, this.leaf.repeated, this.ahead.repetitions);
    const present = append(this.definitions, this.leaf.defined, this.ahead.definitions);
    if (present > 0)
      for (const value of valuesOf(this.decode(present), this.type, present)) this.ahead.values.push(value);
    return true;
  }

  private readInPage(count: number, mayDefer = false): Vector | Undecoded {
    const { definitions } = this;
    this.left -= count;
    if (!definitions || definitions.skipIfAll(this.leaf.defined, count))
      return (mayDefer && this.decode.defer?.(count)) || this.decode(count);
    const presence = new Presence(count);
    definitions.readFlags(this.leaf.defined, presence.words, count);
    const present = presence.countAll();
    if (present === 0) return constantVector(null, this.type, count);
    const values = mayDefer && this.decode.defer?.(present);
    return values ? presence.spreadLater(values, this.type) : presence.spread(this.decode(present));
  }

  /** A page of nulls may hold nothing at all, so its decoder is made when a value is wanted. */
  private get decode(): ValueDecoder {
    this.decoder ??= this.newDecoder();
    return this.decoder;
  }

  private get keepsBytes(): boolean {
    return this.leaf.physical === "bytes" || this.leaf.physical === "fixed";
  }

  private nextDataPage(): PageHeader {
    for (;;) {
      const header = this.pages.next();
      if (header.type === pageTypes.data || header.type === pageTypes.dataV2) {
        this.unopened -= header.count;
        if (this.unopened < 0) throw new CorruptDataError("a column has more values than its row group");
        return header;
      }
      if (header.type !== pageTypes.dictionary) this.pages.skip(header);
      else {
        const decode = this.converting(plainDecoder(this.leaf, this.pages.read(header, this.keepsBytes).body));
        this.dictionary = lasting(() => decode(header.count));
      }
    }
  }

  private open(header: PageHeader): void {
    const { defined, repeated } = this.leaf;
    const { detail, count, encoding } = header;
    const isCoded = encoding === encodings.rleDictionary || encoding === encodings.plainDictionary;
    const isKept = this.keepsBytes && !isCoded;
    let region: Region;
    if (header.type === pageTypes.dataV2) {
      const repetitionBytes = countIn(detail[6], "size of levels");
      const levelBytes = repetitionBytes + countIn(detail[5], "size of levels");
      const { plain, body } = this.pages.read(header, isKept, levelBytes, detail[7] !== false);
      const middle = plain.start + repetitionBytes;
      if (repeated > 0) this.repetitions = new HybridDecoder({ ...plain, end: middle }, bitsFor(repeated));
      if (defined > 0) this.definitions = new HybridDecoder({ ...plain, start: middle }, bitsFor(defined));
      region = body;
    } else {
      region = this.pages.read(header, isKept).body;
      const takeLevels = (highest: number, how: unknown): Levels => {
        const width = bitsFor(highest);
        const isOld = how === encodings.bitPacked;
        const levels = isOld ? { ...region, end: region.start + Math.ceil((count * width) / 8) } : prefixed(region);
        if (levels.end > region.end) throw endsEarly();
        region = { ...region, start: levels.end };
        return isOld ? oldPackedLevels(levels, width) : new HybridDecoder(levels, width);
      };
      if (repeated > 0) this.repetitions = takeLevels(repeated, detail[4]);
      if (defined > 0) this.definitions = takeLevels(defined, detail[3]);
    }
    this.decoder = undefined;
    this.newDecoder = () => (isCoded ? this.codedDecoder(region) : this.converting(this.storedDecoder(header, region)));
    this.left = count;
  }

  private codedDecoder(region: Region): ValueDecoder {
    if (!this.dictionary) throw new CorruptDataError("a page needs a dictionary, and its column has none");
    return dictionaryDecoder(this.dictionary, region);
  }

  private converting(decode: ValueDecoder): ValueDecoder {
    const { convert } = this;
    return convert ? (count) => convert(decode(count)) : decode;
  }

  private storedDecoder({ encoding, count }: PageHeader, region: Region): ValueDecoder {
    const { leaf } = this;
    const { physical } = leaf;
    if (encoding === encodings.plain) return plainDecoder(leaf, region);
    if (encoding === encodings.deltaBinaryPacked && (physical === "int32" || physical === "int64")) {
      return plainDecoder(leaf, deltaIntegers(region, physical === "int32" ? 1 : 2, count));
    }
    if (encoding === encodings.deltaLengthByteArray && this.keepsBytes) return deltaLengthDecoder(region, count);
    if (encoding === encodings.deltaByteArray && this.keepsBytes) return deltaBytesDecoder(region, count);
    if (encoding === encodings.byteStreamSplit && widthOf(leaf) > 0) {
      return plainDecoder(leaf, joinByteStreams(region, widthOf(leaf)));
    }
    if (encoding === encodings.rle && physical === "boolean") {
      const bits = new HybridDecoder(prefixed(region), 1);
      return (wanted) => {
        const values = new Int32Array(wanted);
        bits.read(values, wanted);
        return numbers(values);
      };
    }
    throw new CorruptDataError(`a page of ${leaf.path} has the unknown encoding ${encoding}`);
  }
}
