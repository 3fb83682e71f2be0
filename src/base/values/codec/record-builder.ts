import { compileCode } from "../../util/generated-code.js";

type Builder = (columns: unknown[][], count: number) => object[];

const mostBuilders = 256;
/** Fewer records than this do not repay compiling. */
const fewestRecords = 32;
const builders = new WeakMap<object, Map<string, Builder>>();

/** Makes objects from columns. `shape` is the JSON of their property names, none of which `prototype` has. */
export function buildRecords(prototype: object, shape: string, readColumn: () => unknown[], count: number): object[] {
  const names: string[] = JSON.parse(shape);
  const columns = names.map(readColumn);
  const known = builders.get(prototype) ?? new Map<string, Builder>();
  let builder = known.get(shape);
  if (!builder && count >= fewestRecords && known.size < mostBuilders) {
    builder = compileBuilder(prototype, names);
    builders.set(prototype, known.set(shape, builder));
  }
  if (builder) return builder(columns, count);
  return Array.from({ length: count }, (_, row) => {
    const record = prototype === Object.prototype ? {} : Object.create(prototype);
    for (let i = 0; i < names.length; i++) record[names[i]] = columns[i][row];
    return record;
  });
}

/** Code of its own for each shape lets V8 lay the objects out once. The text holds positions only, never names. */
function compileBuilder(prototype: object, names: string[]): Builder {
  const each = (part: (position: number) => string, separator: string) => names.map((_, i) => part(i)).join(separator);
  const source = `
    ${each((i) => `const name${i} = names[${i}];`, "")}
    const makers = [function (${each((i) => `value${i}`, ",")}) { ${each((i) => `this[name${i}] = value${i};`, "")} }];
    const Maker = makers[0];
    Maker.prototype = prototype;
    return (columns, count) => {
      ${each((i) => `const column${i} = columns[${i}];`, "")}
      const records = new Array(count);
      for (let row = 0; row < count; row++) records[row] = new Maker(${each((i) => `column${i}[row]`, ",")});
      return records;
    };`;
  return compileCode(source, { prototype, names });
}
