import { CodeCache, compileCode } from "../../../base/util/generated-code.js";
import { shortNumber } from "../../../base/util/short-number.js";
import { templateOf } from "../record-template.js";
import type { Dialect } from "./dialect.js";
import type { RowOptions } from "./rows.js";
import { type CsvSchema, converterOf } from "./schema.js";

/**
 * Adds rows for as long as the lines are plain: one record each, of the right width, with no escape and no bad value.
 * `lastBreak` is the index of a line feed. Returns where the first other line starts, which is left to the parser.
 */
export type PlainRows = (text: string, start: number, lastBreak: number, rows: unknown[]) => number;

/** V8 does not optimize the code for many more. */
const mostColumns = 150;
const readers = new CodeCache<PlainRows>(200);

/** Sets `s<n>` and `e<n>` around field `n`, and leaves `code` and `at` on the character after it. */
function scanCode(n: number, { separator, quote, escape: escapeCode }: Dialect): string {
  return `let s${n} = at, e${n};
    if (code === ${quote}) {
      for (s${n} = ++at; (code = text.charCodeAt(at)) !== ${quote}; at++) {
        if (code === 10 || code === 13 || code === ${escapeCode}) return start;
      }
      e${n} = at;
      code = text.charCodeAt(++at);
    } else {
      while (code > 13 && code !== ${separator}) code = text.charCodeAt(++at);
      e${n} = at;
    }`;
}

function valueCode(n: number, type: CsvSchema[string], isUsed: boolean, { trim, decimal }: RowOptions): string {
  const cell = `text.slice(s${n}, e${n})`;
  const store = isUsed ? `row[name${n}] = ` : "";
  if (type === "string") return isUsed ? `${store}${cell}${trim ? ".trim()" : ""};` : "";
  // A bad value makes a bad record even where nothing reads it.
  if (type !== "number" && type !== "integer") return `${store}convert${n}(${cell});`;
  const mark = type === "integer" ? -1 : (decimal ?? ".").charCodeAt(0);
  return `const v${n} = shortNumber(text, s${n}, e${n}, ${mark}); ${store}v${n} === v${n} ? v${n} : convert${n}(${cell});`;
}

/** Undefined for files that only the parser can read. Rows get the columns in `fields`, or else all. */
export function plainRowsOf(
  names: readonly string[],
  dialect: Dialect,
  options: RowOptions,
  fields: ReadonlySet<string> | undefined,
): PlainRows | undefined {
  const { schema = {}, decimal = ".", trim } = options;
  const types = names.map((name) => (Object.hasOwn(schema, name) ? schema[name] : "string"));
  // The parser tries a line again, and the user's own converter must see each cell once.
  const hasOwnConverter = types.some((type) => typeof type === "function");
  if (hasOwnConverter || dialect.padding >= 0 || names.length === 0 || names.length > mostColumns) return undefined;
  const used = names.filter((name) => fields?.has(name) ?? true);
  return readers.get(JSON.stringify([names, types, used, dialect, decimal, trim]), () => {
    const bindings: Record<string, unknown> = { shortNumber, template: templateOf(used) };
    for (const [n, name] of names.entries()) {
      bindings[`name${n}`] = name;
      bindings[`convert${n}`] = converterOf(types[n], decimal);
    }
    const nextField = `\nif (code !== ${dialect.separator}) return start; code = text.charCodeAt(++at);\n`;
    const source = `return function plainRows(text, start, lastBreak, rows) {
      while (start < lastBreak) {
        let at = start, code = text.charCodeAt(at);
        if (code <= 32 || code === ${dialect.separator}) return start;
        ${names.map((_, n) => scanCode(n, dialect)).join(nextField)}
        if (code === 13) code = text.charCodeAt(++at);
        if (code !== 10) return start;
        const row = { ...template };
        try {
          ${names.map((name, n) => valueCode(n, types[n], used.includes(name), options)).join("\n")}
        } catch {
          return start;
        }
        rows.push(row);
        start = at + 1;
      }
      return start;
    };`;
    return compileCode<PlainRows>(source, bindings);
  });
}
