import { pipeline } from "node:stream";
import { createUnzip } from "node:zlib";
import { SpindleError } from "../../../../base/util/errors.js";
import { ByteStream } from "./byte-stream.js";

// Hadoop's TFile, in which a NodeManager stores an application's logs: blocks of records, then indexes, then a tail.

export interface StoredFile {
  readonly path: string;
  readonly length: number;
  read(offset: number, length: number): AsyncIterable<Uint8Array>;
}

interface Region {
  readonly offset: number;
  readonly length: number;
}

const magic = "d111d36891b5d7b639df414092bae150";
/** The offset of the index of indexes, a version, and the magic. */
const tailBytes = 8 + 4 + 16;

/** TFile's own variable-length integer. The first byte says how many follow, and holds the highest bits. */
async function readNumber(input: ByteStream): Promise<number> {
  const first = (await input.bytes(1)).readInt8();
  if (first >= -32) return first;
  if (first < -120) {
    const rest = await input.bytes(first + 129);
    return rest.subarray(1).reduce((value, byte) => value * 256 + byte, rest.readInt8());
  }
  const [count, bias] = first >= -72 ? [1, 52] : first >= -104 ? [2, 88] : [3, 112];
  return (await input.bytes(count)).reduce((value, byte) => value * 256 + byte, first + bias);
}

async function readText(input: ByteStream): Promise<string> {
  return String(await input.bytes(await readNumber(input)));
}

async function readRegion(input: ByteStream): Promise<Region> {
  const region = { offset: await readNumber(input), length: await readNumber(input) };
  // Its length when unpacked.
  await readNumber(input);
  return region;
}

function open(file: StoredFile, { offset, length }: Region, codec = "none"): ByteStream {
  if (codec !== "none" && codec !== "gz") {
    throw new SpindleError(`${file.path} is compressed with ${codec}. Read it with Hadoop's "yarn logs".`);
  }
  const stored = file.read(offset, length);
  // A failure reaches the reader.
  return new ByteStream(codec === "gz" ? pipeline(stored, createUnzip(), () => {}) : stored, file.path);
}

async function using<R>(input: ByteStream, read: (input: ByteStream) => Promise<R>): Promise<R> {
  try {
    return await read(input);
  } finally {
    await input.close();
  }
}

async function findBlocks(file: StoredFile): Promise<{ codec: string; blocks: Region[] }> {
  const damaged = new SpindleError(`${file.path} is not a whole TFile. Try Hadoop's "yarn logs".`);
  const tailAt = file.length - tailBytes;
  if (tailAt < 0) throw damaged;
  const tail = await using(open(file, { offset: tailAt, length: tailBytes }), (input) => input.bytes(tailBytes));
  if (tail.toString("hex", 12) !== magic) throw damaged;
  const offset = Number(tail.readBigInt64BE());
  const blockIndex = await using(open(file, { offset, length: tailAt - offset }), async (input) => {
    for (let left = await readNumber(input); left > 0; left--) {
      const [name, codec, region] = [await readText(input), await readText(input), await readRegion(input)];
      if (name === "data:BCFile.index") return open(file, region, codec);
    }
    throw damaged;
  });
  return using(blockIndex, async (input) => {
    const codec = await readText(input);
    const blocks: Region[] = [];
    for (let left = await readNumber(input); left > 0; left--) blocks.push(await readRegion(input));
    return { codec, blocks };
  });
}

/** A value is stored in chunks, and all but the last have a negative length. */
async function* valueChunks(block: ByteStream): AsyncGenerator<Buffer> {
  for (let length = -1; length < 0; ) {
    length = await readNumber(block);
    yield* block.pieces(Math.abs(length));
  }
}

/** Each value must be read to its end before the next record is asked for. */
export async function* readTFile(file: StoredFile): AsyncGenerator<{ key: Buffer; value: ByteStream }> {
  const { codec, blocks } = await findBlocks(file);
  for (const region of blocks) {
    const block = open(file, region, codec);
    try {
      while (await block.hasMore()) {
        yield { key: await block.bytes(await readNumber(block)), value: new ByteStream(valueChunks(block), file.path) };
      }
    } finally {
      await block.close();
    }
  }
}
