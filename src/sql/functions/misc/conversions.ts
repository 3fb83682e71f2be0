import { type DataType, decimalType } from "../../types/data-type.js";
import { typeSql } from "../../types/json.js";
import type { Definition, Family } from "../binding/family.js";
import { explicitCast } from "../coercion.js";
import { typeNamed } from "../typing/implicit.js";

function casting(type: DataType): Definition {
  return {
    doc: `The same as \`CAST(value AS ${typeSql(type)})\`.`,
    takes: "value: any",
    exported: false,
    label: ({ names }) => names[0],
    expand: ({ args, dialect, usage }) =>
      explicitCast(args[0], type, dialect.ansi ? "ansi" : "legacy", dialect, usage.origin),
  };
}

const kinds = "boolean tinyint smallint int bigint float double string binary date time timestamp".split(" ");

export const conversionFunctions: Family = {
  ...Object.fromEntries(kinds.map((kind) => [kind, casting(typeNamed(kind))])),
  decimal: casting(decimalType(10, 0)),
};
