import { CodeCache, compileCode } from "../../../base/util/generated-code.js";
import { templateOf } from "../record-template.js";

// Lines of one file mostly have the same keys in the same order. A regular expression for that shape checks a whole
// line, several times faster than `JSON.parse` builds it, and captures just the wanted fields.

const plainText = String.raw`[^"\\\x00-\x1f]*`;
const string = String.raw`"${plainText}(?:\\(?:["\\/bfnrt]|u[0-9a-fA-F]{4})${plainText})*"`;
/** Longer integers may not be exact, which the full parser looks into. */
const number = String.raw`-?(?:[1-9]\d{0,14}|0)(?:\.\d+)?(?:[eE][+-]?\d+)?`;

const deepest = 3;
const mostKeys = 100;
const longestLine = 16_384;
const mostShapes = 4;
/** The time to compile a pattern grows faster than its length, and reaches seconds for wide records that nest. */
const longestPattern = 40_000;

/** Any value with at most `depth` levels of arrays and objects. */
function valuePattern(depth: number): string {
  const scalar = `${string}|${number}|true|false|null`;
  if (depth === 0) return `(?:${scalar})`;
  const inner = valuePattern(depth - 1);
  const array = String.raw`\[(?:${inner}(?:, ?(?!\])|(?=\])))*\]`;
  const object = String.raw`\{(?:${string}: ?${inner}(?:, ?(?!\})|(?=\})))*\}`;
  return `(?:${scalar}|${array}|${object})`;
}

function depthOf(value: unknown, left = deepest): number {
  if (typeof value !== "object" || value === null) return 0;
  return left === 0 ? 1 : 1 + Object.values(value).reduce((most, part) => Math.max(most, depthOf(part, left - 1)), 0);
}

function literalPattern(text: string): string {
  return text.replace(/\W/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

function decode(json: string): unknown {
  const first = json.charCodeAt(0);
  return first <= 0x39 && first !== 0x22 ? Number(json) : JSON.parse(json);
}

/** Gives the line's record, or undefined if the line has another shape. */
type Shape = (line: string) => object | undefined;

const shapes = new CodeCache<Shape>(200);

function shapeOf(sample: object, fields: ReadonlySet<string>): Shape | undefined {
  const entries = Object.entries(sample).map(([key, value]) => ({ key, depth: depthOf(value) }));
  if (entries.length > mostKeys || entries.some(({ key, depth }) => depth > deepest || key.length > 200))
    return undefined;
  const used = entries.map(({ key }) => key).filter((key) => fields.has(key));
  const members = entries.map(({ key, depth }) => {
    // If a text could match in two ways, each such field would double the time to refuse a line of another shape.
    const captured = `(?:"(${plainText})"|(?!"${plainText}")(${valuePattern(depth)}))`;
    return `${literalPattern(JSON.stringify(key))}: ?${fields.has(key) ? captured : valuePattern(depth)}`;
  });
  const whole = String.raw`^\{${members.join(", ?")}\}$`;
  if (whole.length > longestPattern) return undefined;
  return shapes.get(JSON.stringify([entries, used]), () => {
    const source = `return function readShape(line) {
      const found = pattern.exec(line);
      if (found === null) return undefined;
      const record = { ...template };
      ${used.map((_, n) => `record[name${n}] = found[${2 * n + 1}] ?? decode(found[${2 * n + 2}]);`).join("\n")}
      return record;
    };`;
    const names = Object.fromEntries(used.map((name, n) => [`name${n}`, name]));
    const pattern = new RegExp(whole);
    return compileCode<Shape>(source, { pattern, decode, template: templateOf(used), ...names });
  });
}

/** Reads some fields of lines whose shapes it has learnt. It gives up on a file that has too many. */
export class ShapeReader {
  private known: Shape[] = [];
  private hits = 0;
  private misses = 0;

  constructor(private readonly fields: ReadonlySet<string>) {}

  /** Undefined for a line that needs the full parser. */
  read(line: string): object | undefined {
    if (line.length > longestLine) return undefined;
    const { known } = this;
    for (let index = 0; index < known.length; index++) {
      const record = known[index](line);
      if (record === undefined) continue;
      this.hits++;
      return record;
    }
    return undefined;
  }

  /** Hears of each record that `read` did not give. */
  learn(record: unknown): void {
    this.misses++;
    if (this.misses > 1000 + 2 * this.hits) {
      if (this.known.length > 0) this.known = [];
      return;
    }
    // Compiling a shape pays only in a file of some length, and for a shape that keeps coming.
    if (this.misses % 64 !== 0 || this.known.length === mostShapes) return;
    if (typeof record !== "object" || record === null || Array.isArray(record)) return;
    const shape = shapeOf(record, this.fields);
    if (shape && !this.known.includes(shape)) this.known.push(shape);
  }
}
