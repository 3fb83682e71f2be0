import { type BitWriter, highestBit } from "./bits.js";

/** A finite state entropy code (RFC 8878, section 4.1) for symbols that occur as often as `counts` says. */
export class FseCode {
  /** Each symbol's number of states. */
  private readonly shares: Int32Array;
  /** For each symbol, where its states start in `states`. */
  private readonly starts: Int32Array;
  /** Each symbol's states in rising order, plus the size of the table. */
  private readonly states: Int32Array;

  constructor(
    counts: Int32Array,
    private readonly log: number,
  ) {
    const size = 1 << log;
    this.shares = sharesOf(counts, size);
    this.starts = new Int32Array(counts.length);
    const symbolOfState = new Uint8Array(size);
    for (let symbol = 0, state = 0, start = 0; symbol < counts.length; start += this.shares[symbol++]) {
      this.starts[symbol] = start;
      for (let left = this.shares[symbol]; left > 0; left--) {
        symbolOfState[state] = symbol;
        state = (state + (size >> 1) + (size >> 3) + 3) & (size - 1);
      }
    }
    const next = this.starts.slice();
    this.states = new Int32Array(size);
    for (let state = 0; state < size; state++) this.states[next[symbolOfState[state]]++] = size + state;
  }

  describe(out: BitWriter): void {
    const { shares } = this;
    out.put(this.log - 5, 4);
    for (let symbol = 0, mostValue = (1 << this.log) + 1; symbol < shares.length; ) {
      const share = shares[symbol++];
      const value = share + 1;
      const width = highestBit(mostValue);
      const shortValues = (2 << width) - 1 - mostValue;
      if (value < shortValues) out.put(value, width);
      else out.put(value < 1 << width ? value : value + shortValues, width + 1);
      mostValue -= share;
      if (share > 0) continue;
      let zeros = 0;
      for (; shares[symbol] === 0; symbol++) zeros++;
      for (; zeros >= 3; zeros -= 3) out.put(3, 2);
      out.put(zeros, 2);
    }
    out.align();
  }

  /** The state for the symbol that is decoded last. */
  lastState(symbol: number): number {
    return this.states[this.starts[symbol]];
  }

  /** Writes the way to `state` from one that stands for `symbol`, and returns that one. */
  stepBack(out: BitWriter, state: number, symbol: number): number {
    const share = this.shares[symbol];
    let width = this.log - highestBit(share);
    if (state >>> width < share) width--;
    out.put(state & ((1 << width) - 1), width);
    return this.states[this.starts[symbol] + (state >>> width) - share];
  }

  putFirstState(out: BitWriter, state: number): void {
    out.put(state - (1 << this.log), this.log);
  }
}

/** Shares out `size` states, at least one to each symbol that occurs. */
function sharesOf(counts: Int32Array, size: number): Int32Array {
  const total = counts.reduce((sum, count) => sum + count, 0);
  const shares = counts.map((count) => count && Math.max(1, Math.round((count * size) / total)));
  let excess = shares.reduce((sum, share) => sum + share, 0) - size;
  for (; excess !== 0; excess -= Math.sign(excess)) shares[shares.indexOf(Math.max(...shares))] -= Math.sign(excess);
  return shares;
}
