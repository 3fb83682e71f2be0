import { notSupported } from "../../types/errors.js";
import { excerpt, fail } from "../errors.js";
import { lineEnds, namedSet } from "./regex-classes.js";

export interface JavaRegex {
  /** Global, so `lastIndex` must be set before each search. */
  readonly regex: RegExp;
  /** For each of Java's group numbers, the number in `regex`, which has groups of its own for atomic matches. */
  readonly groups: readonly number[];
  readonly namedGroups: ReadonlyMap<string, number>;
}

const controls: Readonly<Record<string, number>> = { t: 9, n: 10, f: 12, r: 13, a: 7, e: 27 };
const letterOrDigit = String.raw`[\p{L}\p{Nd}\p{Mn}_]`;
const boundary = `(?:(?<=${letterOrDigit})(?!${letterOrDigit})|(?<!${letterOrDigit})(?=${letterOrDigit}))`;
const beforeLastLineEnd = String.raw`(?=(?:\r\n|[${lineEnds}])?$)(?!(?<=\r)\n)`;
const anchors: Readonly<Record<string, string>> = {
  A: "^",
  z: "$",
  Z: beforeLastLineEnd,
  b: boundary,
  B: `(?!${boundary})`,
  R: String.raw`(?:\r\n|[\n-\r\x85\u2028\u2029])`,
};

export function escapeCode(code: number): string {
  const char = String.fromCodePoint(code);
  return /\w/.test(char) ? char : `\\u{${code.toString(16)}}`;
}

/** Rewrites one of Java's regular expressions as JavaScript's. Inline flags are applied to the parts they govern. */
class Translator {
  private at = 0;
  private flags = "";
  private atomics = 0;
  groupCount = 0;
  readonly namedGroups = new Map<string, number>();

  constructor(private readonly pattern: string) {}

  translate(): string {
    const source = this.alternatives();
    if (this.at < this.pattern.length) throw new SyntaxError("a ) has no (");
    return source;
  }

  private take(form: RegExp): RegExpExecArray | null {
    form.lastIndex = this.at;
    const match = form.exec(this.pattern);
    if (match) this.at = form.lastIndex;
    return match;
  }

  private skipComments(): void {
    if (this.flags.includes("x")) this.take(/(?:\s|#.*)*/y);
  }

  private nextCode(): number {
    const match = this.take(/./suy);
    if (!match) throw new SyntaxError("it ends too soon");
    return match[0].codePointAt(0) as number;
  }

  private atomic(source: string): string {
    const name = `a${this.atomics++}`;
    return `(?:(?=(?<${name}>${source}))\\k<${name}>)`;
  }

  private alternatives(): string {
    let source = "";
    for (this.skipComments(); this.at < this.pattern.length && this.pattern[this.at] !== ")"; this.skipComments()) {
      if (this.take(/\|/y)) {
        source += "|";
        continue;
      }
      const atom = this.atom();
      this.skipComments();
      const [, count, manner] = this.take(/([*+?]|\{\d+(?:,\d*)?\})([?+]?)/y) ?? [];
      source += !count ? atom : manner === "+" ? this.atomic(`(?:${atom})${count}`) : `(?:${atom})${count}${manner}`;
    }
    return source;
  }

  private atom(): string {
    const ends = this.flags.includes("d") ? "\\n" : lineEnds;
    const isMultiline = this.flags.includes("m");
    if (this.take(/\(/y)) return this.group();
    if (this.take(/\[/y)) return this.characterClass();
    if (this.take(/\./y)) return this.flags.includes("s") ? "[^]" : `[^${ends}]`;
    if (this.take(/\^/y)) return isMultiline ? `(?<![^${ends}])(?!$)(?!(?<=\\r)\\n)` : "^";
    if (this.take(/\$/y)) return isMultiline ? `(?![^${ends}])(?!(?<=\\r)\\n)` : beforeLastLineEnd;
    if (this.take(/[*+?{]/y)) throw new SyntaxError("a count has nothing to repeat");
    const anchor = this.take(/\\([AzZbBR])/y);
    if (anchor) return anchors[anchor[1]];
    if (this.take(/\\[GXN]/y))
      throw notSupported(`${this.pattern.slice(this.at - 2, this.at)} in a regular expression`);
    const reference = this.take(this.groupCount > 9 ? /\\(?:([1-9]\d?)|k<(\w+)>)/y : /\\(?:([1-9])|k<(\w+)>)/y);
    if (reference) {
      if (this.flags.includes("i")) throw notSupported("a back-reference in a regular expression that ignores case");
      const number = reference[2] ? this.namedGroups.get(reference[2]) : Number(reference[1]);
      return number !== undefined && number > this.groupCount ? "(?!)" : `\\k<g${number}>`;
    }
    const set = this.set();
    if (set) return set;
    const code = this.character();
    const cases = this.range(code, code);
    return cases === escapeCode(code) ? cases : `[${cases}]`;
  }

  private group(): string {
    const outer = this.flags;
    const [, on, off = "", end] = this.take(/\?([idmsuxU]*)(?:-([idmsuxU]*))?([:)])/y) ?? [];
    if (end) this.flags = [...(outer + on)].filter((flag) => !off.includes(flag)).join("");
    if (end === ")") return "";
    const kind = end ? "?:" : this.take(/\?(?:<?[=!]|>)/y)?.[0];
    const name = kind ? undefined : this.take(/\?<([a-zA-Z][a-zA-Z0-9]*)>/y)?.[1];
    const opening = kind ?? `?<g${++this.groupCount}>`;
    if (name) this.namedGroups.set(name, this.groupCount);
    const body = this.alternatives();
    if (!this.take(/\)/y)) throw new SyntaxError("a ( is not closed");
    this.flags = outer;
    return kind === "?>" ? this.atomic(body) : `(${opening}${body})`;
  }

  /** A class such as `\d` or `\P{L}`. */
  private set(): string | undefined {
    const match = this.take(/\\(?:([dswhv])|(p)(?:\{([^}]*)\}|(\w)))/iy);
    if (!match) return undefined;
    const letter = match[1] ?? match[2];
    const name = match[3] ?? match[4] ?? letter.toLowerCase();
    const inside = namedSet(
      this.flags.includes("i") && /^(Lower|Upper)$/.test(name) ? "Alpha" : name,
      this.flags.includes("U"),
    );
    if (!inside && /^(In|java|blk=|block=)/.test(name)) throw notSupported(`\\p{${name}} in a regular expression`);
    if (!inside) throw new SyntaxError(`there is no class ${name}`);
    return `[${letter === letter.toLowerCase() ? "" : "^"}${inside}]`;
  }

  private character(): number {
    if (!this.take(/\\/y)) return this.nextCode();
    const pair = this.take(/u(d[89ab]\w\w)\\u(d[c-f]\w\w)/iy);
    if (pair)
      return String.fromCharCode(Number.parseInt(pair[1], 16), Number.parseInt(pair[2], 16)).codePointAt(0) as number;
    const hex = this.take(/x\{([\da-fA-F]{1,6})\}|x([\da-fA-F]{2})|u([\da-fA-F]{4})/y);
    if (hex) return Number.parseInt(hex[1] ?? hex[2] ?? hex[3], 16);
    const octal = this.take(/0([0-3][0-7]{2}|[0-7]{1,2})/y);
    if (octal) return Number.parseInt(octal[1], 8);
    if (this.take(/c/y)) return this.nextCode() ^ 64;
    const letter = this.take(/[a-zA-Z\d]/y)?.[0];
    if (letter && !(letter in controls)) throw new SyntaxError(`\\${letter} means nothing`);
    return letter ? controls[letter] : this.nextCode();
  }

  /** The inside of a class, with the other case of its letters if case is ignored. */
  private range(first: number, last: number): string {
    let inside = first === last ? escapeCode(first) : `${escapeCode(first)}-${escapeCode(last)}`;
    if (!this.flags.includes("i")) return inside;
    for (let code = first; code <= Math.min(last, /u/i.test(this.flags) ? 0x1e943 : 0x7f); code++) {
      const char = String.fromCodePoint(code);
      for (const other of [char.toLowerCase(), char.toUpperCase()]) {
        if (other !== char && other.length === char.length) inside += escapeCode(other.codePointAt(0) as number);
      }
    }
    return inside;
  }

  private characterClass(): string {
    const isNegated = this.take(/\^/y);
    const start = this.at;
    /** A character must match one part of every operand of `&&`. */
    const operands: string[][] = [[]];
    for (this.skipComments(); this.at === start || !this.take(/\]/y); this.skipComments()) {
      if (this.take(/&&/y)) {
        operands.push([]);
        continue;
      }
      let part = this.take(/\[/y) ? this.characterClass() : this.set();
      if (!part) {
        const first = this.character();
        part = `[${this.range(first, this.take(/-(?![[\]])/y) ? this.character() : first)}]`;
      }
      operands[operands.length - 1].push(part);
    }
    const unions = operands.filter((parts) => parts.length > 0).map(union);
    if (unions.length === 1 && isPlainClass(unions[0])) return isNegated ? `[^${unions[0].slice(1)}` : unions[0];
    const all = unions.map((one) => `(?=${one})`).join("");
    return isNegated ? `(?:(?!${all})[^])` : `(?:${all}[^])`;
  }
}

function isPlainClass(source: string): boolean {
  return source[0] === "[" && source[1] !== "^";
}

function union(parts: readonly string[]): string {
  return parts.every(isPlainClass) ? `[${parts.map((part) => part.slice(1, -1)).join("")}]` : `(?:${parts.join("|")})`;
}

function withoutQuoting(pattern: string): string {
  return pattern.replace(
    /\\Q(.*?)(?:\\E|$)|\\./gs,
    (whole, text?: string) =>
      text?.replace(/[^a-zA-Z\P{ASCII}]/gu, (char) => `\\x{${char.charCodeAt(0).toString(16)}}`) ?? whole,
  );
}

export function javaRegex(pattern: string): JavaRegex {
  try {
    const translator = new Translator(withoutQuoting(pattern));
    const source = translator.translate();
    // Names kept the groups apart until now. Numbers spare each match an object of groups.
    const names = [...source.matchAll(/\(\?<([ag]\d+)>/g)].map(([, name]) => name);
    const numbered = source
      .replace(/\(\?<[ag]\d+>/g, "(")
      .replace(/\\k<(\w+)>/g, (_, name) => `(?:\\${names.indexOf(name) + 1 || "k"})`);
    const groups = Array.from({ length: translator.groupCount + 1 }, (_, number) => names.indexOf(`g${number}`) + 1);
    return { regex: new RegExp(numbered, "gu"), groups, namedGroups: translator.namedGroups };
  } catch (error) {
    if (!(error instanceof SyntaxError || error instanceof RangeError)) throw error;
    return fail(
      "INVALID_PARAMETER_VALUE.PATTERN",
      `${excerpt(pattern)} is not a regular expression: ${error.message.replace(/^.*: /s, "")}.`,
    );
  }
}
