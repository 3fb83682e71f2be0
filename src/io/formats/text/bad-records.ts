import { SpindleError } from "../../../base/util/errors.js";
import { showValue } from "../../../base/values/show.js";
import { checkChoice } from "../errors.js";
import { Bzip2Split } from "../input/bzip2-split.js";
import { linesBefore } from "./lines.js";
import type { TextFile } from "./text-file.js";

export interface BadRecordOptions {
  /** A record that cannot be parsed fails the job (default), or is left out and counted in a warning. */
  badRecords?: "error" | "skip";
  /** An accumulator that counts the records left out by `badRecords: "skip"`. */
  skipped?: { add(count: number): void };
}

export function checkBadRecordOptions({ badRecords, skipped }: BadRecordOptions): void {
  checkChoice("badRecords", badRecords, ["error", "skip"]);
  if (skipped !== undefined && (typeof skipped?.add !== "function" || badRecords !== "skip")) {
    throw new SpindleError('The option skipped takes an accumulator, and needs { badRecords: "skip" }.');
  }
}

/** The bad records of one split, whose first line is at `offset`. */
export class BadRecords {
  private count = 0;
  private first = "";

  constructor(
    private readonly file: TextFile,
    private readonly offset: number,
    private readonly options: BadRecordOptions,
  ) {}

  get areSkipped(): boolean {
    return this.options.badRecords === "skip";
  }

  /** `lineIndex` counts from the split's first line. */
  report(lineIndex: number, reason: string, text: string): void {
    if (!this.areSkipped) {
      const line = linesBefore(this.file, this.offset) + lineIndex + 1;
      throw new SpindleError(
        `Bad record in ${this.file.split.path}, line ${line}: ${reason}. It reads ${showValue(text)}. ` +
          'Pass { badRecords: "skip" } to leave such records out.',
      );
    }
    if (this.count++ === 0) this.first = `${showValue(text)}: ${reason}`;
    this.options.skipped?.add(1);
  }

  finish(): void {
    if (this.count === 0) return;
    const { split } = this.file;
    const { start, end, fileLength } = split instanceof Bzip2Split ? split.range : split;
    const part = start > 0 || end < fileLength ? ` (the split from byte ${start})` : "";
    const records = this.count === 1 ? "1 bad record" : `${this.count} bad records`;
    split.warn(`skipped ${start}`, `Skipped ${records} in ${split.path}${part}. The first is ${this.first}.`);
  }
}
