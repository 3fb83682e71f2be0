import { mapConcurrently, type SparkContext } from "../../core/internal.js";
import type { Relation } from "../plan/relation.js";
import { openFiles } from "../sources/index.js";
import { parseType } from "../syntax/parser/index.js";
import type { Properties } from "../syntax/statement.js";
import { arrayType, type DataType, type Field, mapType, stringType, structType, typeName } from "../types/data-type.js";
import type { Dialect } from "../types/dialect.js";
import { notSupported } from "../types/errors.js";
import { fullName, type Partition, type Table } from "./definitions.js";
import { formatOf } from "./layouts.js";
import type { Metastore } from "./metastore.js";

/** Where Spark notes that a string column was declared CHAR or VARCHAR. */
export const declaredTypeKey = "__CHAR_VARCHAR_TYPE_STRING";

function withoutLimits(type: DataType): DataType {
  if (type.kind === "string") return type.limit ? stringType : type;
  if (type.kind === "array") return arrayType(withoutLimits(type.element), type.containsNull);
  if (type.kind === "map") return mapType(withoutLimits(type.key), withoutLimits(type.value), type.valueContainsNull);
  if (type.kind !== "struct") return type;
  return { ...type, fields: type.fields.map((field) => ({ ...field, type: withoutLimits(field.type) })) };
}

/** A column as queries see it. */
export function plainField(field: Field): Field {
  const type = withoutLimits(field.type);
  if (typeName(type) === typeName(field.type)) return field;
  return { ...field, type, metadata: { ...field.metadata, [declaredTypeKey]: typeName(field.type) } };
}

/** A column of a query as a new table or view declares it. It keeps its comment and any length, but no default. */
export function declaredField({ metadata, ...field }: Field): Field {
  const { [declaredTypeKey]: declared, CURRENT_DEFAULT: _, EXISTS_DEFAULT: __, ...kept } = metadata ?? {};
  const type = typeof declared === "string" ? parseType(declared) : field.type;
  return { ...field, type, ...(Object.keys(kept).length > 0 && { metadata: kept }) };
}

function checkLayout(table: Table, { layout, location }: Partition): void {
  if (layout)
    throw notSupported(`partitions whose format differs from their table's, as ${location} of ${fullName(table)} does`);
}

/** Spark fills a column that was added with a default into older files as it reads them. */
async function checkDefaults(
  sc: SparkContext,
  table: Table,
  files: () => Promise<string[]>,
  dialect: Dialect,
): Promise<void> {
  const filled = table.schema.fields.filter(({ name, metadata }) => {
    return (
      !/^(CAST\()?NULL\b/i.test(String(metadata?.EXISTS_DEFAULT ?? "NULL")) && !table.partitionColumns.includes(name)
    );
  });
  if (filled.length === 0) return;
  await mapConcurrently(await files(), async (path) => {
    const { schema } = await openFiles(sc, { ...formatOf(table), paths: [path] }, dialect);
    const absent = filled.find(
      ({ name }) => !schema.fields.some((field) => field.name.toLowerCase() === name.toLowerCase()),
    );
    if (absent) throw notSupported(`the default of ${absent.name} for files that lack the column, such as ${path}`);
  });
}

export async function openTable(
  sc: SparkContext,
  metastore: Metastore,
  table: Table,
  dialect: Dialect,
  extraOptions?: Properties,
): Promise<Relation> {
  const { format, options } = formatOf(table);
  const { location, partitionColumns } = table;
  const listPartitions = async (request?: {
    filters: Parameters<Metastore["partitions"]>[1];
  }): Promise<Partition[]> => {
    if (partitionColumns.length === 0) return [{ location, values: [] }];
    const partitions = await metastore.partitions(table, request?.filters);
    for (const partition of partitions) checkLayout(table, partition);
    return partitions;
  };
  const isListed =
    !table.findsPartitions && !(partitionColumns.length === 0 && table.kind === "external" && /[*?{]/.test(location));
  const request = {
    format,
    paths: [location],
    options: { ...options, ...extraOptions },
    schema: structType(table.schema.fields.map(plainField)),
    partitionColumns,
    listPartitions: isListed ? listPartitions : undefined,
  };
  const relation = await openFiles(sc, request, dialect);
  await checkDefaults(sc, table, () => relation.inputFiles(), dialect);
  return relation;
}
