import { BitWriter, histogram } from "./bits.js";
import { FseCode } from "./fse.js";

const longestCode = 11;
const fewestCoded = 64;
const headerBytes = 5;

/** Writes a block's literals section (RFC 8878, section 3.1.1.3.1), with a Huffman code where that is shorter. */
export function putLiterals(out: BitWriter, literals: Uint8Array): void {
  const start = out.position;
  out.position += headerBytes;
  if (literals.length >= fewestCoded && putCoded(out, literals) && out.position - start < literals.length) {
    const codedBytes = out.position - start - headerBytes;
    out.bytes.writeUIntLE(0b1110 + literals.length * 16 + codedBytes * 2 ** 22, start, headerBytes);
    return;
  }
  out.position = start;
  out.put(0b1100 + literals.length * 16, 24);
  out.bytes.set(literals, out.position);
  out.position += literals.length;
}

function putCoded(out: BitWriter, literals: Uint8Array): boolean {
  const counts = histogram(literals);
  if (counts[literals[0]] === literals.length) return false;
  const lengths = codeLengths(counts);
  const longest = Math.max(...lengths);
  const weights = lengths.map((length) => length && longest + 1 - length);
  if (!putWeights(out, weights.subarray(0, -1))) return false;
  const codes = new Uint16Array(lengths.length);
  for (let length = longest, code = 0; length > 0; length--, code >>= 1) {
    for (let symbol = 0; symbol < lengths.length; symbol++) if (lengths[symbol] === length) codes[symbol] = code++;
  }
  const jumpTable = out.position;
  out.position += 6;
  const quarter = (literals.length + 3) >> 2;
  for (let stream = 0; stream < 4; stream++) {
    const start = out.position;
    for (let at = Math.min(literals.length, (stream + 1) * quarter) - 1; at >= stream * quarter; at--) {
      out.put(codes[literals[at]], lengths[literals[at]]);
    }
    out.endStream();
    if (stream < 3) out.bytes.writeUInt16LE(out.position - start, jumpTable + 2 * stream);
  }
  return true;
}

/** Huffman's lengths. While a code is too long, rare symbols are counted as more common. */
function codeLengths(counts: Int32Array): Uint8Array {
  for (let least = 1; ; least *= 2) {
    const lengths = new Uint8Array(counts.length);
    const leaves = Array.from(counts, (count, symbol) => ({ count: Math.max(count, least), symbols: [symbol] }))
      .filter((_, symbol) => counts[symbol] > 0)
      .sort((a, b) => a.count - b.count);
    const trees: typeof leaves = [];
    const lightest = (): (typeof leaves)[0] =>
      ((leaves[0]?.count ?? Infinity) <= (trees[0]?.count ?? Infinity) ? leaves : trees).splice(0, 1)[0];
    while (leaves.length + trees.length > 1) {
      const [a, b] = [lightest(), lightest()];
      const symbols = a.symbols.concat(b.symbols);
      for (const symbol of symbols) lengths[symbol]++;
      trees.push({ count: a.count + b.count, symbols });
    }
    if (Math.max(...lengths) <= longestCode) return lengths;
  }
}

/** False if the weights have no description that the format allows. */
function putWeights(out: BitWriter, weights: Uint8Array): boolean {
  if (weights.length <= 128) {
    out.put(127 + weights.length, 8);
    for (let at = 0; at < weights.length; at += 2) out.put((weights[at] << 4) | (weights[at + 1] ?? 0), 8);
    return true;
  }
  const counts = histogram(weights);
  if (counts[weights[0]] === weights.length) return false;
  const code = new FseCode(counts, 6);
  const coded = new BitWriter(out.bytes, out.position + 1);
  code.describe(coded);
  // One state for the weights at even places, and one for the others.
  const states = [0, 0];
  for (let at = weights.length - 1; at >= 0; at--) {
    const isLast = at >= weights.length - 2;
    states[at & 1] = isLast ? code.lastState(weights[at]) : code.stepBack(coded, states[at & 1], weights[at]);
  }
  code.putFirstState(coded, states[1]);
  code.putFirstState(coded, states[0]);
  coded.endStream();
  const length = coded.position - out.position - 1;
  out.bytes[out.position] = length;
  out.position = coded.position;
  return length < 128;
}
