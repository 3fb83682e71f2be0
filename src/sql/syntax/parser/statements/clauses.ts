import type { Field } from "../../../types/data-type.js";
import type { SqlError } from "../../../types/errors.js";
import type { PartitionSpec, Written } from "../../statement.js";
import type { Term } from "../../tree.js";
import type { Cursor } from "../cursor.js";
import { dataType } from "../data-types.js";
import { constant } from "../primaries.js";

export const databaseWords = ["DATABASE", "SCHEMA", "NAMESPACE"] as const;

export function notAllowed(c: Cursor, detail: string, from = 0): SqlError {
  return c.error("_LEGACY_ERROR_TEMP_0035", detail, from);
}

export function written<T>(c: Cursor, rule: () => T): Written<T> {
  const from = c.index;
  const parsed = rule();
  return { parsed, text: c.textSince(from) };
}

/** For text that is stored, where a marker would outlive its value. */
export function writtenWithoutMarkers<T>(c: Cursor, rule: () => T): Written<T> {
  const from = c.index;
  const { markersRead } = c;
  const result = written(c, rule);
  if (c.markersRead === markersRead) return result;
  throw c.error(
    "UNSUPPORTED_FEATURE.PARAMETER_MARKER_IN_UNEXPECTED_STATEMENT",
    "Stored text cannot have parameters.",
    from,
  );
}

export function ifNotExists(c: Cursor): boolean {
  return c.take("IF", "NOT", "EXISTS");
}

export function literalTerm(c: Cursor): Term {
  const term = constant(c);
  if (!term) throw c.unexpected("a literal");
  return term;
}

export function partitionSpec(c: Cursor): PartitionSpec | undefined {
  const from = c.index;
  if (!c.at("PARTITION", "(")) return undefined;
  c.next();
  const spec = c.bracketedList(() => {
    const column = c.identifier();
    if (!c.take("=")) return [column, undefined] as const;
    if (c.at("DEFAULT"))
      throw c.error("REF_DEFAULT_VALUE_IS_NOT_ALLOWED_IN_PARTITION", "A partition's value cannot be DEFAULT.");
    return [column, literalTerm(c)] as const;
  });
  if (new Set(spec.map(([column]) => column.toLowerCase())).size === spec.length) return spec;
  throw c.error("DUPLICATE_KEY", "A partition column is given twice.", from);
}

export function fullPartitionSpec(c: Cursor): PartitionSpec | undefined {
  const from = c.index;
  const spec = partitionSpec(c);
  const bare = spec?.find(([, value]) => !value);
  if (bare)
    throw c.error("INVALID_SQL_SYNTAX.EMPTY_PARTITION_VALUE", `The partition column ${bare[0]} needs a value.`, from);
  return spec;
}

/** Reads clauses that come in any order, each at most once. A rule gives nothing if its clause is not next. */
export function anyOrder<T extends object>(c: Cursor, rule: () => T | undefined | false): T {
  let all = {} as T;
  for (let from = c.index, clause = rule(); clause; from = c.index, clause = rule()) {
    if (Object.keys(clause).some((key) => key in all))
      throw c.error("DUPLICATE_CLAUSES", "This clause is given twice.", from);
    all = { ...all, ...clause };
  }
  return all;
}

/** A default is kept as text, under the keys where Spark keeps it. */
export function columnDefinition(c: Cursor): Field {
  const name = c.identifier();
  const type = dataType(c);
  const found: { nullable?: boolean; comment?: string; CURRENT_DEFAULT?: string } = {};
  const note = <K extends keyof typeof found>(key: K, value: (typeof found)[K]): void => {
    if (key in found)
      throw c.error("CREATE_TABLE_COLUMN_DESCRIPTOR_DUPLICATE", `${name} has this option twice.`, c.index - 1);
    found[key] = value;
  };
  for (;;) {
    if (c.take("NOT", "NULL")) note("nullable", false);
    else if (c.take("COMMENT")) note("comment", c.string());
    else if (c.takeOneOf("DEFAULT", "="))
      note("CURRENT_DEFAULT", writtenWithoutMarkers(c, () => c.grammar.term(c)).text);
    else if (["GENERATED", "PRIMARY", "UNIQUE", "CHECK", "REFERENCES", "CONSTRAINT"].includes(c.key())) {
      throw c.error("UNSUPPORTED_FEATURE.TABLE_OPERATION", "Tables of files have no generated columns or constraints.");
    } else break;
  }
  const { nullable = true, ...metadata } = found;
  return { name, type, nullable, ...(Object.keys(metadata).length > 0 && { metadata }) };
}
