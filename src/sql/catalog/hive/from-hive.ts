import { parseType } from "../../syntax/parser/index.js";
import type { Buckets, Properties, SchemaBinding } from "../../syntax/statement.js";
import { type Field, stringType, structType, typeName } from "../../types/data-type.js";
import { typeFromJson } from "../../types/json.js";
import type { HiveLayout, Table, View } from "../definitions.js";
import { declaredTypeKey } from "../table-files.js";
import { bookkeepingKeys, definitionKeys, listIn, sources, textIn, without } from "./parameters.js";
import { read, type Struct } from "./thrift.js";

export function layoutIn(storage: Struct): HiveLayout {
  return {
    serde: read.text(read.struct(storage[7])[2]) ?? "",
    inputFormat: read.text(storage[3]) ?? "",
    outputFormat: read.text(storage[4]) ?? "",
  };
}

/** Hive does not quote the names of a struct's fields, whatever they hold. */
function hiveField(column: Struct, unknownTypes: string[]): Field {
  const [name = "", text = "", comment] = [column[1], column[2], column[3]].map(read.text);
  const field = { name, nullable: true, ...(comment && { metadata: { comment } }) };
  try {
    return { ...field, type: parseType(text.replace(/(?<=[<,])([^<>,:`]+):/g, "`$1`:")) };
  } catch {
    unknownTypes.push(text);
    return { ...field, type: stringType };
  }
}

function sparkFields(parameters: Properties): readonly Field[] | undefined {
  const text = textIn(parameters, `${sources}.schema`);
  const type = text === undefined ? undefined : typeFromJson(JSON.parse(text));
  if (type?.kind !== "struct") return undefined;
  return type.fields.map(({ metadata: { [declaredTypeKey]: declared, ...metadata } = {}, ...field }) => ({
    ...field,
    type: typeof declared === "string" ? parseType(declared) : field.type,
    ...(Object.keys(metadata).length > 0 && { metadata }),
  }));
}

function outline(fields: readonly Field[]): string {
  return typeName(structType(fields)).toLowerCase();
}

function bucketsOf(parameters: Properties, storage: Struct): Buckets | undefined {
  const prefix = `${sources}.schema`;
  const count = Number(parameters[`${prefix}.numBuckets`] ?? read.whole(storage[6]));
  if (count <= 0) return undefined;
  return {
    count,
    columns: listIn(parameters, `${prefix}.numBucketCols`, `${prefix}.bucketCol`) ?? read.texts(storage[8]),
    sortedBy:
      listIn(parameters, `${prefix}.numSortCols`, `${prefix}.sortCol`) ??
      read.structs(storage[9]).map((order) => read.text(order[1]) ?? ""),
  };
}

function lackingFor(parameters: Properties, unknownTypes: readonly string[]): string | undefined {
  if (parameters.transactional?.toLowerCase() === "true") return "ACID tables";
  if (parameters.table_type) return `${parameters.table_type.toLowerCase()} tables`;
  if (parameters.storage_handler) return `tables with the storage handler ${parameters.storage_handler}`;
  return unknownTypes.length > 0 ? `tables with a column of the type ${unknownTypes[0]}` : undefined;
}

function viewParts(
  raw: Struct,
  parameters: Properties,
  database: string,
): Pick<View, "text" | "home" | "settings" | "queryColumns" | "binding"> {
  const prefix = "view.sqlConfig.";
  const settings = Object.entries(parameters).flatMap(([key, value]) =>
    key.startsWith(prefix) ? [[key.slice(prefix.length), value]] : [],
  );
  return {
    text: read.text(raw[11]) ?? read.text(raw[10]) ?? "",
    home: listIn(parameters, "view.catalogAndNamespace.numParts", "view.catalogAndNamespace.part")?.at(-1) ?? database,
    settings: Object.fromEntries(settings),
    queryColumns: listIn(parameters, "view.query.out.numCols", "view.query.out.col"),
    binding: (parameters["view.schemaMode"] ?? "COMPENSATION") as SchemaBinding,
  };
}

/** Spark keeps its own copy of a schema, which has the names' case. For a Hive table, Hive may have changed it since. */
export function tableFromHive(raw: Struct): Table | View {
  const [parameters, storage, tableType] = [read.map(raw[9]), read.struct(raw[7]), read.text(raw[12])];
  const provider = parameters[`${sources}.provider`];
  const unknownTypes: string[] = [];
  const keys = read.structs(raw[8]).map((column) => hiveField(column, unknownTypes));
  const hiveFields = [...read.structs(storage[1]).map((column) => hiveField(column, unknownTypes)), ...keys];
  const keyNames =
    listIn(parameters, `${sources}.schema.numPartCols`, `${sources}.schema.partCol`) ?? keys.map(({ name }) => name);
  const own = sparkFields(parameters);
  const isKey = (field: Field, name: string): boolean => field.name.toLowerCase() === name.toLowerCase();
  const ordered = own && [
    ...own.filter((field) => !keyNames.some((name) => isKey(field, name))),
    ...keyNames.flatMap((name) => own.filter((field) => isKey(field, name))),
  ];
  const isView = tableType === "VIRTUAL_VIEW";
  const isSparks = provider !== undefined && provider !== "hive";
  const fields = ordered && (isSparks || isView || outline(ordered) === outline(hiveFields)) ? ordered : hiveFields;
  const common = {
    database: read.text(raw[2]) ?? "",
    name: read.text(raw[1]) ?? "",
    schema: structType(fields),
    comment: parameters.comment,
    owner: read.text(raw[3]),
    properties: without(without(parameters, definitionKeys), bookkeepingKeys),
    createdAt: read.whole(raw[4]) * 1000,
  };
  if (isView) return { ...common, kind: "view", ...viewParts(raw, parameters, common.database) };
  const serdeParameters = read.map(read.struct(storage[7])[3]);
  const path = Object.entries(serdeParameters).find(([key]) => key.toLowerCase() === "path")?.[1];
  return {
    ...common,
    kind: tableType === "EXTERNAL_TABLE" || parameters.EXTERNAL?.toUpperCase() === "TRUE" ? "external" : "managed",
    provider: provider ?? "hive",
    layout: isSparks ? undefined : layoutIn(storage),
    options: isSparks ? without(serdeParameters, /^(path|serialization\.format)$/i) : serdeParameters,
    location: (isSparks ? path : undefined) ?? read.text(storage[2]) ?? "",
    partitionColumns: fields.slice(fields.length - keyNames.length).map(({ name }) => name),
    findsPartitions: isSparks && keyNames.length > 0 && parameters["spark.sql.partitionProvider"] !== "catalog",
    buckets: bucketsOf(parameters, storage),
    lacking: lackingFor(parameters, isSparks ? [] : unknownTypes),
  };
}
