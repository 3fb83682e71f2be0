import { CorruptDataError } from "../../../core/internal.js";

function invalid(): CorruptDataError {
  return new CorruptDataError("an LZO block is not valid");
}

/** Decodes a raw LZO1X block. */
export function decodeLzo(input: Buffer, maxLength: number): Buffer {
  // One byte of a length stands for 255 at most.
  const output = Buffer.allocUnsafe(Math.min(maxLength, input.length * 256));
  let at = 0;
  let position = 0;
  function byte(): number {
    if (at >= input.length) throw invalid();
    return input[at++];
  }
  /** A length of 0 in the instruction is continued in the bytes after it. */
  function lengthOf(instruction: number, mask: number): number {
    if (instruction & mask) return instruction & mask;
    let length = mask;
    let next = byte();
    for (; next === 0; next = byte()) length += 255;
    return length + next;
  }
  function literals(count: number): number {
    if (count > input.length - at || count > output.length - position) throw invalid();
    for (let left = count; left > 0; left--) output[position++] = input[at++];
    return count;
  }

  // The meaning of a short instruction depends on how many literals came before it.
  let copied = input[0] > 17 ? literals(byte() - 17) : 0;
  while (at < input.length) {
    const instruction = byte();
    if (instruction < 16 && copied === 0) {
      copied = literals(lengthOf(instruction, 15) + 3);
      continue;
    }
    let length: number;
    let distance: number;
    let trailing = instruction & 3;
    if (instruction < 16) {
      length = copied < 4 ? 2 : 3;
      distance = (byte() << 2) + (instruction >> 2) + (copied < 4 ? 1 : 2049);
    } else if (instruction >= 64) {
      length = (instruction >> 5) + 1;
      distance = (byte() << 3) + ((instruction >> 2) & 7) + 1;
    } else {
      length = lengthOf(instruction, instruction < 32 ? 7 : 31) + 2;
      const word = byte() | (byte() << 8);
      trailing = word & 3;
      distance = (word >> 2) + (instruction < 32 ? 16384 + ((instruction & 8) << 11) : 1);
      if (instruction < 32 && distance === 16384) return output.subarray(0, position);
    }
    if (distance > position || length > output.length - position) throw invalid();
    for (; length > 0; length--, position++) output[position] = output[position - distance];
    copied = literals(trailing);
  }
  throw invalid();
}
