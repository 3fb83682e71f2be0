import { CorruptDataError } from "../errors.js";
import { copyForward } from "./lz77.js";

/** Three bytes can stand for 64 at most. */
const maxRatio = 22;

function invalid(): CorruptDataError {
  return new CorruptDataError("a snappy block is not valid");
}

/** Decodes a raw block. snappyjs would pad one that decodes short with zeros, so it only does the encoding. */
export function decodeSnappy(input: Buffer, maxLength: number): Buffer {
  let at = 0;
  let total = 0;
  do total += (input[at] & 0x7f) * 2 ** (7 * at);
  while (input[at++] >= 0x80 && at < 5);
  if (total > maxLength || total > input.length * maxRatio) throw invalid();
  const output = Buffer.allocUnsafe(total);
  let position = 0;
  while (at < input.length) {
    const tag = input[at++];
    const kind = tag & 3;
    let length = (tag >>> 2) + 1;
    const extra = kind === 0 ? Math.max(0, length - 60) : kind === 3 ? 4 : kind;
    if (at + extra > input.length) throw invalid();
    let operand = 0;
    for (let index = extra - 1; index >= 0; index--) operand = operand * 256 + input[at + index];
    at += extra;
    if (kind === 0) {
      if (extra > 0) length = operand + 1;
      if (at + length > input.length || position + length > total) throw invalid();
      copyForward(input, at, output, position, length);
      at += length;
    } else {
      if (kind === 1) {
        length = ((tag >>> 2) & 7) + 4;
        operand += (tag >>> 5) << 8;
      }
      if (operand === 0 || operand > position || position + length > total) throw invalid();
      copyForward(output, position - operand, output, position, length);
    }
    position += length;
  }
  if (position !== total) throw invalid();
  return output;
}
