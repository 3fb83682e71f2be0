import { crc32 } from "node:zlib";
import { type ClassTable, decodePortable, encodePortable, SpindleError } from "../../core/internal.js";
import type { Entry, StateFile } from "./manifest.js";

// A state file is blocks of entries and then their index, each in the encoding of object files.

const blockBytes = 4096;
const filterBitsPerKey = 10;
const filterProbes = 5;

export type Block = readonly [keys: string[], values: (Uint8Array | null)[]];

/** `offsets` has one more item, for the end of the last block. `filter` is a Bloom filter of the keys. */
export type Index = readonly [firstKeys: string[], offsets: number[], checksums: number[], filter: Uint8Array];

/** Keys are strings and values are bytes already. */
const noClasses = {} as ClassTable;

export function hashOf(key: string): number {
  let hash = 0x811c9dc5;
  for (let place = 0; place < key.length; place++) hash = Math.imul(hash ^ key.charCodeAt(place), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  return (hash ^ (hash >>> 13)) >>> 0;
}

function bitOf(hash: number, probe: number, filter: Uint8Array): number {
  return ((hash + Math.imul(probe, (hash >>> 17) | (hash << 15))) >>> 0) % (filter.length * 8);
}

export function mayHold(filter: Uint8Array, hash: number): boolean {
  for (let probe = 0; probe < filterProbes; probe++) {
    const bit = bitOf(hash, probe, filter);
    if (!(filter[bit >>> 3] & (1 << (bit & 7)))) return false;
  }
  return true;
}

export function sizeOf([key, value]: Entry): number {
  return key.length + (value?.length ?? 0) + 8;
}

export function encodeFile(name: string, entries: readonly Entry[]): { file: StateFile; content: Buffer } {
  const index: Index = [[], [0], [], new Uint8Array(Math.ceil((entries.length * filterBitsPerKey) / 8))];
  const [firstKeys, offsets, checksums, filter] = index;
  const parts: Uint8Array[] = [];
  let block: Block = [[], []];
  let size = 0;
  for (const [place, entry] of entries.entries()) {
    const hash = hashOf(entry[0]);
    for (let probe = 0; probe < filterProbes; probe++) {
      const bit = bitOf(hash, probe, filter);
      filter[bit >>> 3] |= 1 << (bit & 7);
    }
    block[0].push(entry[0]);
    block[1].push(entry[1]);
    size += sizeOf(entry);
    if (size < blockBytes && place < entries.length - 1) continue;
    const bytes = encodePortable(block, noClasses);
    offsets.push(offsets[parts.length] + bytes.length);
    parts.push(bytes);
    firstKeys.push(block[0][0]);
    checksums.push(crc32(bytes));
    [block, size] = [[[], []], 0];
  }
  const tail = encodePortable(index, noClasses);
  const content = Buffer.concat([...parts, tail]);
  const keys = { firstKey: firstKeys[0], lastKey: entries[entries.length - 1][0] };
  return {
    content,
    file: { name, ...keys, bytes: content.length, indexOffset: offsets[parts.length], indexChecksum: crc32(tail) },
  };
}

export function decodePart<Part extends Block | Index>(bytes: Uint8Array, checksum: number, path: string): Part {
  if (crc32(bytes) === checksum) return decodePortable(bytes, noClasses) as unknown as Part;
  throw new SpindleError(`${path} is damaged. Restore the checkpoint from a copy, or start afresh in a new folder.`);
}
