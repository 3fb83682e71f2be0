import { crc32 } from "node:zlib";
import { Gunzip, Inflate } from "fflate";
import { messageOf } from "../../../base/util/errors.js";
import { asBuffer, noBytes } from "../bytes.js";
import { CorruptDataError } from "../errors.js";

// For streams inside other files. Node inflates synchronously only what fits in one buffer.

/** Inflates to 16 MB at most. */
const stepBytes = 16 * 1024;

function* drive(stored: Iterable<Buffer>, inflater: Inflate | Gunzip, inflated: Buffer[]): Generator<Buffer> {
  inflater.ondata = (chunk) => void (chunk.length > 0 && inflated.push(asBuffer(chunk)));
  function push(bytes: Buffer, isLast: boolean): Buffer[] {
    try {
      inflater.push(bytes, isLast);
    } catch (error) {
      throw new CorruptDataError(`deflate says "${messageOf(error)}"`);
    }
    return inflated.splice(0);
  }
  for (const chunk of stored) {
    for (let at = 0; at < chunk.length; at += stepBytes) yield* push(chunk.subarray(at, at + stepBytes), false);
  }
  yield* push(noBytes, true);
}

export function inflateRaw(stored: Iterable<Buffer>): Iterable<Buffer> {
  return drive(stored, new Inflate(), []);
}

/** fflate does not look at the checksum that ends each member, so that is done here. */
export function* gunzip(stored: Iterable<Buffer>): Generator<Buffer> {
  const inflater = new Gunzip();
  const inflated: Buffer[] = [];
  let recent = noBytes;
  let recentEnd = 0;
  let checksum = 0;
  const counted = new WeakSet<Buffer>();
  function count(chunk: Buffer): void {
    if (!counted.has(chunk)) checksum = crc32(chunk, checksum);
    counted.add(chunk);
  }
  function endMember(offset: number): void {
    inflated.forEach(count);
    const at = recent.length - (recentEnd - offset) - 8;
    if (at < 0 || recent.readUInt32LE(at) !== checksum) throw new CorruptDataError("a gzip checksum does not match");
    checksum = 0;
  }
  function* remembered(): Generator<Buffer> {
    for (const chunk of stored) {
      recent = Buffer.concat([recent.subarray(-stepBytes), chunk]);
      recentEnd += chunk.length;
      yield chunk;
    }
  }
  inflater.onmember = endMember;
  for (const chunk of drive(remembered(), inflater, inflated)) {
    count(chunk);
    yield chunk;
  }
  endMember(recentEnd);
}
