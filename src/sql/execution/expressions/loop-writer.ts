/** Names of variables in generated code. Booleans are 0 and 1. `value` is some harmless number where `isNull` is 1. */
export interface Operand {
  readonly value: string;
  /** The text "0" if it is never null. */
  readonly isNull: string;
}

export function anyFlag(flags: readonly string[]): string {
  const unknown = [...new Set(flags)].filter((flag) => flag !== "0");
  return unknown.length > 1 ? `(${unknown.join(" | ")})` : (unknown[0] ?? "0");
}

/** Gathers the body of a loop over rows. The body has no branches but those that give up. */
export class LoopWriter {
  readonly lines: string[] = [];
  /** Reach the loop as arguments, so that one loop serves all literals and none of them is ever code. */
  readonly constants: unknown[] = [];
  /** Flags that are all 0 in the rows where the value being written counts. */
  private skips: readonly string[] = [];

  constant(value: unknown): string {
    return `constant${this.constants.push(value) - 1}`;
  }

  define(code: string): string {
    if (/^\w+$/.test(code)) return code;
    const name = `v${this.lines.length}`;
    this.lines.push(`const ${name} = ${code};`);
    return name;
  }

  /** Writes a value that does not count where `flag` is 1. */
  unless<T>(flag: string, write: () => T): T {
    const before = this.skips;
    this.skips = [...before, flag];
    const written = write();
    this.skips = before;
    return written;
  }

  /** Leaves the whole batch to the exact kernels. */
  giveUpIf(condition: string): void {
    this.lines.push(`if ((${condition}) && ${anyFlag(this.skips)} === 0) return -1;`);
  }
}
