import { greatestLong } from "../../types/exact.js";
import { bufferOf } from "../../types/text.js";
import { fail } from "../errors.js";
import { emptySample, type Sample, sortedHashes } from "./samples.js";

// The compact forms of Apache DataSketches, in which Spark keeps theta and tuple sketches.
//
// Bytes 0 to 7: words of header, version, family, two that vary, flags, and a hash of the seed.
// Version 3:    [count, 4 unused] if words > 1, [theta] if words > 2, then each hash with its summary and a mode.
// Version 4:    [theta] if words > 1, the count in as many bytes as byte 4 says, then the gaps between the sorted
//               hashes, each in as many bits as byte 3 says. Theta sketches only.

/** What a sketch keeps with each hash. */
export type Summary = "none" | "double" | "integer";

const families = { theta: 3, tuple: 9 };
const seedHash = [0xcc, 0x93];
const emptyFlag = 4;
/** The FLOAT 1 in the upper half of a word: no key was left out by chance. */
const wholeSample = 0x3f800000n << 32n;
const entrySizes = { none: 8, double: 17, integer: 13 };

function word(value: bigint | number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt(value));
  return bytes;
}

function packedTheta(hashes: readonly bigint[], theta: readonly Buffer[]): Buffer {
  const gaps = hashes.map((hash, place) => hash - (hashes[place - 1] ?? 0n));
  const width = gaps.reduce((all, gap) => all | gap).toString(2).length;
  const bits = gaps.map((gap) => gap.toString(2).padStart(width, "0")).join("");
  const packed = (bits.match(/.{1,8}/g) ?? []).map((byte) => Number.parseInt(byte.padEnd(8, "0"), 2));
  const count = word(hashes.length).subarray(0, Math.ceil(hashes.length.toString(2).length / 8));
  return Buffer.concat([
    Buffer.of(1 + theta.length, 4, families.theta, width, count.length, 0x1a, ...seedHash),
    ...theta,
    count,
    Buffer.from(packed),
  ]);
}

/** `mode` is the number of the way in which summaries are combined. */
export function sampleBytes(sample: Sample, summary: Summary, mode: number): Buffer {
  const hashes = sortedHashes(sample);
  const theta = sample.theta === greatestLong ? [] : [word(sample.theta)];
  const isShort = theta.length === 0 && hashes.length <= 1;
  const isEmpty = isShort && hashes.length === 0;
  if (summary === "none" && isEmpty) return Buffer.of(1, 3, families.theta, 0, 0, 0x1e, 0, 0);
  if (summary === "none" && !isShort && hashes.length > 0) return packedTheta(hashes, theta);
  const kind =
    summary === "none" ? [families.theta, 0, 0, isShort ? 0x3a : 0x1a] : [families.tuple, 1, 0, isEmpty ? 0x0e : 0x0a];
  const entries = hashes.map((hash) => {
    const entry = Buffer.alloc(entrySizes[summary], mode);
    entry.writeBigUInt64LE(hash);
    if (summary === "double") entry.writeDoubleLE(sample.entries.get(hash) as number, 8);
    if (summary === "integer") entry.writeInt32LE(sample.entries.get(hash) as number, 8);
    return entry;
  });
  return Buffer.concat([
    Buffer.of(isShort ? 1 : 2 + theta.length, 3, ...kind, ...seedHash),
    ...(isShort ? [] : [word(BigInt(hashes.length) + (summary === "none" ? wholeSample : 0n)), ...theta]),
    ...entries,
  ]);
}

function unpackedTheta(bytes: Buffer, blank: number): Sample | undefined {
  const [words, , , width, countSize] = bytes;
  const start = 8 * words + countSize;
  if (words < 1 || words > 2 || width < 1 || countSize < 1 || countSize > 4 || bytes.length < start) return undefined;
  const count = bytes.readUIntLE(8 * words, countSize);
  if (bytes.length - start !== Math.ceil((count * width) / 8)) return undefined;
  const bits = Array.from(bytes.subarray(start), (byte) => byte.toString(2).padStart(8, "0")).join("");
  const entries = new Map<bigint, number>();
  for (let place = 0, hash = 0n; place < count; place++) {
    hash += BigInt(`0b${bits.slice(place * width, (place + 1) * width)}`);
    entries.set(hash, blank);
  }
  return { theta: words > 1 ? bytes.readBigUInt64LE(8) : greatestLong, entries };
}

function readSample(bytes: Buffer, summary: Summary, blank: number): Sample | undefined {
  const [words, version, family, , , flags] = bytes;
  if (bytes.length < 8 || family !== (summary === "none" ? families.theta : families.tuple)) return undefined;
  if (flags & emptyFlag) return emptySample();
  if (bytes[6] !== seedHash[0] || bytes[7] !== seedHash[1]) return undefined;
  if (version === 4 && summary === "none") return unpackedTheta(bytes, blank);
  if (version !== 3 || words < 1 || words > 3 || bytes.length < 8 * words) return undefined;
  if (bytes.length !== 8 * words + (words > 1 ? bytes.readUInt32LE(8) : 1) * entrySizes[summary]) return undefined;
  const entries = new Map<bigint, number>();
  for (let at = 8 * words; at < bytes.length; at += entrySizes[summary]) {
    entries.set(
      bytes.readBigUInt64LE(at),
      summary === "none" ? blank : summary === "double" ? bytes.readDoubleLE(at + 8) : bytes.readInt32LE(at + 8),
    );
  }
  return { theta: words > 2 ? bytes.readBigUInt64LE(16) : greatestLong, entries };
}

/** The hashes of a theta sketch get the summary `blank`. */
export function sampleOf(bytes: Uint8Array, summary: Summary, blank = 0): Sample {
  const sample = readSample(bufferOf(bytes), summary, blank);
  if (sample) return sample;
  if (summary === "none")
    return fail("THETA_INVALID_INPUT_SKETCH_BUFFER", "The value is not a sketch from theta_sketch_agg.");
  return fail(
    `TUPLE_INVALID_INPUT_SKETCH_BUFFER${bytes[2] === families.theta ? "_FAMILY" : ""}`,
    `The value is not a sketch from tuple_sketch_agg_${summary}.`,
  );
}
