import { fragmentBytes, invalidSnappy, mostSnappyBytes, putSnappyLength } from "./snappy.js";
import { snappyBinary } from "./snappy-binary.js";

interface Exports {
  readonly memory: { readonly buffer: ArrayBuffer };
  decode(start: number, end: number, outputStart: number, outputEnd: number): number;
  encode(start: number, end: number, outputStart: number): number;
  narrow(start: number, end: number): number;
}

declare const WebAssembly: {
  Module: new (binary: Uint8Array) => object;
  Instance: new (module: object) => { exports: Exports };
};

/** After the encoder's table. */
const inputStart = 32_768;
const spare = 96;
const narrowedAtOnce = 1 << 15;

/** Snappy in WebAssembly. Each method gives up on a block that does not fit its 16 MiB of memory. */
export class SnappyModule {
  private readonly exports = new WebAssembly.Instance(new WebAssembly.Module(Buffer.from(snappyBinary, "base64")))
    .exports;
  private readonly memory = Buffer.from(this.exports.memory.buffer);

  /** As `decodeSnappyElements`. */
  decode(input: Buffer, start: number, end: number, output: Buffer, length: number): boolean {
    const inputEnd = inputStart + end - start;
    const outputStart = (inputEnd + spare + 63) & ~63;
    if (outputStart + length + spare > this.memory.length) return false;
    input.copy(this.memory, inputStart, start, end);
    if (!this.exports.decode(inputStart, inputEnd, outputStart, outputStart + length)) throw invalidSnappy();
    this.memory.copy(output, 0, outputStart, outputStart + length);
    return true;
  }

  /** Fills `values` from little-endian 64-bit integers. False if one of them needs more than 32 bits. */
  narrow(input: DataView, start: number, values: Int32Array): boolean {
    const { memory } = this;
    for (let from = 0; from < values.length; from += narrowedAtOnce) {
      const count = Math.min(narrowedAtOnce, values.length - from);
      const end = inputStart + 8 * count;
      memory.set(new Uint8Array(input.buffer, input.byteOffset + start + 8 * from, 8 * count), inputStart);
      memory.fill(0, end, end + 32);
      if (!this.exports.narrow(inputStart, end)) return false;
      values.set(new Int32Array(memory.buffer, inputStart, count), from);
    }
    return true;
  }

  /** The result is valid until the next call. */
  encode(input: Buffer): Buffer | undefined {
    const inputEnd = inputStart + input.length;
    const outputStart = inputEnd + spare;
    if (outputStart + mostSnappyBytes(input.length) + spare > this.memory.length) return undefined;
    this.memory.set(input, inputStart);
    let position = putSnappyLength(input.length, this.memory, outputStart);
    for (let start = inputStart; start < inputEnd; start += fragmentBytes) {
      position = this.exports.encode(start, Math.min(inputEnd, start + fragmentBytes), position);
    }
    return this.memory.subarray(outputStart, position);
  }
}

let loaded: SnappyModule | null | undefined;

/**
 * Null where JavaScript must do. Without the flag, which executors have, V8 reserves 10 GB of address space for any
 * module's memory, and YARN kills a container for that.
 */
export function snappyModule(): SnappyModule | null {
  if (loaded !== undefined) return loaded;
  try {
    loaded = process.execArgv.includes("--disable-wasm-trap-handler") ? new SnappyModule() : null;
  } catch {
    // WebAssembly is switched off, or the processor lacks its vector instructions.
    loaded = null;
  }
  return loaded;
}
