import type { Call } from "../../plan/expression.js";
import { isNested, type StructType, stringType, structType } from "../../types/data-type.js";
import { typeSql } from "../../types/json.js";
import type { Value } from "../../types/value.js";
import type { Family, Run } from "../binding/family.js";
import { fail, quoted } from "../errors.js";
import { CellSplitter, cellWriterOf, marksOf } from "./csv-text.js";
import { type FormatOptions, fieldInferrer, fieldParser, fieldPrinter, malformedHandler } from "./fields.js";
import { keepOptions, schemaAt } from "./options.js";

function fromCsvKernel({ type, options: given, dialect }: Call): Run {
  const options = given as FormatOptions;
  const { fields } = type as StructType;
  const corrupt = fields.findIndex(({ name }) => name === (options.columnnameofcorruptrecord ?? "_corrupt_record"));
  const parsers = fields
    .filter((_, place) => place !== corrupt)
    .map((field) => fieldParser(field.type, options, dialect));
  const splitter = new CellSplitter(options);
  const onMalformed = malformedHandler(type, options, dialect);
  return (line: string) => {
    const cells = splitter.split(line);
    const values = parsers.map((parse, place) => {
      const cell = cells[place] ?? null;
      return cell === null || cell === (options.nullvalue ?? "") ? null : parse(cell);
    });
    if (corrupt >= 0) values.splice(corrupt, 0, null);
    return cells.length !== parsers.length || values.includes(undefined)
      ? onMalformed(line, values as Value[])
      : (values as Value[]);
  };
}

function toCsvKernel({ args, options: given, dialect }: Call): Run {
  const options = given as FormatOptions;
  const { separator } = marksOf(options);
  const printers = (args[0].type as StructType).fields.map((field) => fieldPrinter(field.type, options, dialect));
  const cellOf = cellWriterOf(options);
  return (struct: Value[]) =>
    struct
      .map((value, place) => (value === null ? (options.nullvalue ?? "") : cellOf(printers[place](value))))
      .join(separator);
}

export const csvFunctions: Family = {
  from_csv: {
    doc: "Reads a line of CSV as the struct that `schema` names, with the options of CSV files.",
    takes: "csv: string, schema: any lit, options?: any",
    gives(site) {
      const type = schemaAt(site, 1);
      keepOptions(site, 2);
      if (type.kind !== "struct")
        return fail("INVALID_SCHEMA.NON_STRUCT_TYPE", `The schema of from_csv must be a struct, not ${quoted(type)}.`);
      const nested = type.fields.find((field) => isNested(field.type));
      return nested ? fail("UNSUPPORTED_DATATYPE", `CSV cannot hold ${quoted(nested.type)}.`) : type;
    },
    make: fromCsvKernel,
  },
  to_csv: {
    doc: "A struct as a line of CSV, with the options of CSV files.",
    takes: "value: any, options?: any",
    gives(site) {
      keepOptions(site, 1);
      return site.types[0].kind === "struct"
        ? stringType
        : site.mismatch("UNSUPPORTED_INPUT_TYPE", `${quoted(site.types[0])} is not a struct`);
    },
    make: toCsvKernel,
  },
  schema_of_csv: {
    doc: "The type of a sample line of CSV, as `from_csv` takes it.",
    takes: "csv: string const, options?: any",
    isExact: true,
    gives(site) {
      keepOptions(site, 1);
      site.present(0);
      return stringType;
    },
    make:
      ({ options, dialect }) =>
      (line: string) => {
        const types = new CellSplitter(options as FormatOptions)
          .split(line)
          .map((cell) => fieldInferrer(options as FormatOptions, dialect)(cell ?? ""));
        return typeSql(
          structType(
            types.map((type, place) => ({
              name: `_c${place}`,
              type: type.kind === "void" ? stringType : type,
              nullable: true,
            })),
          ),
        );
      },
  },
};
