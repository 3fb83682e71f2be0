import {
  arrayType,
  type DataType,
  decimalType,
  mapType,
  stringType,
  structType,
  timestampType,
} from "../../types/data-type.js";
import { notSupported } from "../../types/errors.js";
import { typeFromJson } from "../../types/json.js";
import type { OrcType } from "./tail.js";

const standIns: Readonly<Record<string, RegExp>> = {
  int: /^interval (year|month)/,
  bigint: /^(timestamp_ntz$|time\(\d\)$|interval (day|hour|minute|second))/,
};

export function typeOf({ kind, children, precision, scale, sparkType }: OrcType, path: string): DataType {
  if (sparkType !== undefined && standIns[kind]?.test(sparkType)) return typeFromJson(sparkType);
  switch (kind) {
    case "struct":
      return structType(children.map((child) => ({ name: child.name, type: typeOf(child, path), nullable: true })));
    case "array":
      return arrayType(typeOf(children[0], path));
    case "map":
      return mapType(typeOf(children[0], path), typeOf(children[1], path));
    case "union":
      throw notSupported(`ORC's union type, which ${path} has. Give a schema without that column`);
    case "decimal":
      return decimalType(precision, scale);
    case "char":
    case "varchar":
    case "string":
      return stringType;
    case "instant":
      return timestampType;
    default:
      return { kind };
  }
}
