import { crc32 } from "node:zlib";
import { CorruptDataError } from "../../../core/internal.js";
import { type BlockCodec, decompressInto, slack } from "../codecs/blocks.js";
import type { StoredFile } from "../files/stored-file.js";
import { codecNames, pageTypes } from "./constants.js";
import { newRegion } from "./delta.js";
import type { Chunk } from "./footer.js";
import type { Region } from "./hybrid.js";
import { countIn, EndOfBytes, type Struct, structIn, ThriftReader } from "./thrift.js";

export interface PageHeader {
  readonly type: number;
  /** With nulls. */
  readonly count: number;
  readonly encoding: number;
  /** The fields of its own type of header. */
  readonly detail: Struct;
  readonly size: number;
  readonly storedSize: number;
  readonly checksum: number | undefined;
}

const usualHeaderBytes = 256;

export function pageHeaderOf(fields: Struct): PageHeader {
  const type = countIn(fields[1], "page type");
  const own = type === pageTypes.data ? 5 : type === pageTypes.dictionary ? 7 : type === pageTypes.dataV2 ? 8 : 0;
  const detail = own === 0 ? [0, 0, 0] : structIn(fields[own], "page header");
  return {
    type,
    count: countIn(detail[1], "number of values"),
    encoding: countIn(detail[type === pageTypes.dataV2 ? 4 : 2], "encoding"),
    detail,
    size: countIn(fields[2], "page size"),
    storedSize: countIn(fields[3], "page size"),
    checksum: typeof fields[4] === "number" ? fields[4] >>> 0 : undefined,
  };
}

/** Walks the pages of a column chunk, holding only a window of it. */
export class Pages {
  private readonly codec: BlockCodec;
  private window: Buffer = Buffer.alloc(0);
  private windowStart = 0;
  private windowEnd = 0;
  private position: number;
  private scratch: Region | undefined;

  constructor(
    private readonly file: StoredFile,
    private readonly chunk: Chunk,
    /** The least that a read fetches. */
    private readonly readAhead: number,
  ) {
    this.codec = codecNames[chunk.codec];
    if (!this.codec) throw new CorruptDataError(`it names the unknown codec ${chunk.codec}`);
    this.position = chunk.start;
  }

  /** Must be followed by `skip` or by reading the page. */
  next(): PageHeader {
    for (let wanted = usualHeaderBytes; ; wanted *= 16) {
      const left = Math.max(this.chunk.end - this.position, 0);
      const length = Math.min(left > 0 ? Math.min(wanted, left) : 0, this.file.length - this.position);
      if (length <= 0) throw new CorruptDataError("a column has fewer values than its row group");
      const start = this.fetch(length);
      const reader = new ThriftReader(this.window, start, start + length);
      try {
        const header = pageHeaderOf(reader.struct());
        this.position += reader.at - start;
        // Early writers left the dictionary's header out of the chunk's size, so only the file's end is a limit.
        if (header.storedSize > this.file.length - this.position || header.size > this.file.largestBlock) {
          throw new CorruptDataError(`a page claims ${Math.max(header.size, header.storedSize)} bytes`);
        }
        return header;
      } catch (error) {
        if (!(error instanceof EndOfBytes) || length < wanted) throw error;
      }
    }
  }

  skip({ storedSize }: PageHeader): void {
    this.position += storedSize;
  }

  /**
   * Decompresses the page, whose first `plainBytes` are stored as they are. Unless `isKept`, the next page takes over
   * its memory.
   */
  read(header: PageHeader, isKept: boolean, plainBytes = 0, isCompressed = true): { plain: Region; body: Region } {
    const { size, storedSize, checksum } = header;
    const start = this.fetch(storedSize);
    const end = start + storedSize;
    this.position += storedSize;
    if (checksum !== undefined && crc32(this.window.subarray(start, end)) !== checksum) {
      throw new CorruptDataError(`the page that ends at byte ${this.position} does not match its checksum`);
    }
    if (plainBytes > Math.min(size, storedSize)) throw new CorruptDataError("a page's levels are longer than the page");
    if (!isKept && (this.scratch?.end ?? -1) < size) this.scratch = newRegion(size + (size >> 3));
    const { bytes, view } = isKept ? newRegion(size) : (this.scratch as Region);
    const length = size - plainBytes;
    decompressInto(isCompressed ? this.codec : "none", this.window, start + plainBytes, end, bytes, length);
    this.window.copy(bytes, length, start, start + plainBytes);
    return { plain: { bytes, view, start: length, end: size }, body: { bytes, view, start: 0, end: length } };
  }

  /** Has the window hold the next `length` bytes, and returns where they start in it. */
  private fetch(length: number): number {
    const { position, window } = this;
    if (position + length <= this.windowEnd) return position - this.windowStart;
    const ahead = Math.max(length + usualHeaderBytes, this.readAhead);
    const size = Math.max(length, Math.min(ahead, this.chunk.end - position));
    const kept = Math.max(0, this.windowEnd - position);
    if (window.length < size + slack) this.window = Buffer.allocUnsafeSlow(size + (size >> 3) + slack);
    if (kept > 0) window.copy(this.window, 0, position - this.windowStart, this.windowEnd - this.windowStart);
    this.file.readInto(this.window, kept, position + kept, position + size);
    this.windowStart = position;
    this.windowEnd = position + size;
    return 0;
  }
}
