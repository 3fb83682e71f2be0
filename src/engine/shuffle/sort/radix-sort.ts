const fewestForRadix = 48;
const fewestForWideDigits = 4096;

/** Sorts ranges of `rows` by an unsigned 32-bit word for each, which the caller puts in `words`. Stable. */
export class RadixSorter {
  readonly words: Uint32Array;
  private readonly spareWords: Uint32Array;
  private readonly spareRows: Uint32Array;
  private readonly counts = new Int32Array(1 << 11);

  constructor(readonly rows: Uint32Array) {
    this.words = new Uint32Array(rows.length);
    this.spareWords = new Uint32Array(rows.length);
    this.spareRows = new Uint32Array(rows.length);
  }

  sort(start: number, end: number): void {
    if (end - start < fewestForRadix) {
      this.insertionSort(start, end);
      return;
    }
    const { words, rows, spareWords, spareRows } = this;
    let varying = 0;
    for (let i = start + 1; i < end; i++) varying |= words[i] ^ words[start];
    const bits = end - start < fewestForWideDigits ? 8 : 11;
    const mask = (1 << bits) - 1;
    let inSpare = false;
    for (let shift = 0; shift < 32; shift += bits) {
      if (((varying >>> shift) & mask) === 0) continue;
      this.count(inSpare ? spareWords : words, start, end, shift, mask);
      if (inSpare) this.scatter(spareWords, spareRows, words, rows, start, end, shift, mask);
      else this.scatter(words, rows, spareWords, spareRows, start, end, shift, mask);
      inSpare = !inSpare;
    }
    if (!inSpare) return;
    words.set(spareWords.subarray(start, end), start);
    rows.set(spareRows.subarray(start, end), start);
  }

  /** Leaves in `counts` the position where each digit starts. */
  private count(words: Uint32Array, start: number, end: number, shift: number, mask: number): void {
    const { counts } = this;
    counts.fill(0, 0, mask + 1);
    for (let i = start; i < end; i++) counts[(words[i] >>> shift) & mask]++;
    for (let digit = 0, position = start; digit <= mask; digit++) {
      const count = counts[digit];
      counts[digit] = position;
      position += count;
    }
  }

  private scatter(
    words: Uint32Array,
    rows: Uint32Array,
    toWords: Uint32Array,
    toRows: Uint32Array,
    start: number,
    end: number,
    shift: number,
    mask: number,
  ): void {
    const { counts } = this;
    for (let i = start; i < end; i++) {
      const position = counts[(words[i] >>> shift) & mask]++;
      toWords[position] = words[i];
      toRows[position] = rows[i];
    }
  }

  private insertionSort(start: number, end: number): void {
    const { words, rows } = this;
    for (let i = start + 1; i < end; i++) {
      const word = words[i];
      const row = rows[i];
      let at = i;
      for (; at > start && words[at - 1] > word; at--) {
        words[at] = words[at - 1];
        rows[at] = rows[at - 1];
      }
      words[at] = word;
      rows[at] = row;
    }
  }
}
