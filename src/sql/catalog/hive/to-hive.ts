import type { Properties } from "../../syntax/statement.js";
import { type DataType, type Field, structType, typeName } from "../../types/data-type.js";
import { notSupported } from "../../types/errors.js";
import { typeToJson } from "../../types/json.js";
import { someType } from "../../types/order.js";
import { catalogName, dataFields, type HiveLayout, partitionFields, type Table, type View } from "../definitions.js";
import { namedLayout } from "../layouts.js";
import { plainField } from "../table-files.js";
import { bookkeepingKeys, definitionKeys, inParts, listed, sources } from "./parameters.js";
import { read, type Struct, wire } from "./thrift.js";

function isUnknownToHive(type: DataType): boolean {
  return someType(type, (part) =>
    part.kind === "struct"
      ? part.fields.some(({ name }) => /\W/.test(name))
      : ["timestamp_ntz", "time", "year-month", "day-time", "interval", "variant", "void"].includes(part.kind),
  );
}

function column({ name, type, metadata }: Field): Struct {
  return {
    1: wire.text(name.toLowerCase()),
    2: wire.text(typeName(type)),
    3: wire.text(metadata?.comment as string | undefined),
  };
}

/** What Spark shows Hive of a table that Hive could not read. */
const placeholder: Struct = { 1: wire.text("col"), 2: wire.text("array<string>"), 3: wire.text("from deserializer") };

function viewParameters({ home, queryColumns, settings, binding }: View): Properties {
  return {
    ...listed("view.catalogAndNamespace.numParts", "view.catalogAndNamespace.part", [catalogName, home]),
    ...listed("view.query.out.numCols", "view.query.out.col", queryColumns),
    ...Object.fromEntries(Object.entries(settings).map(([key, value]) => [`view.sqlConfig.${key}`, value])),
    "view.schemaMode": binding,
  };
}

function tableParameters({ kind, layout, provider, partitionColumns, findsPartitions, buckets }: Table): Properties {
  const prefix = `${sources}.schema`;
  return {
    ...(kind === "external" && { EXTERNAL: "TRUE" }),
    ...(!layout && { [`${sources}.provider`]: provider }),
    ...(!layout &&
      partitionColumns.length > 0 && { "spark.sql.partitionProvider": findsPartitions ? "filesystem" : "catalog" }),
    ...listed(`${prefix}.numPartCols`, `${prefix}.partCol`, partitionColumns),
    ...(buckets && { [`${prefix}.numBuckets`]: String(buckets.count) }),
    ...listed(`${prefix}.numBucketCols`, `${prefix}.bucketCol`, buckets?.columns),
    ...listed(`${prefix}.numSortCols`, `${prefix}.sortCol`, buckets?.sortedBy),
  };
}

function storageOf(stored: Table | View, old: Struct): Struct {
  const fields = stored.kind === "view" ? stored.schema.fields : dataFields(stored);
  const misfit = fields.find(({ name, type }) => isUnknownToHive(type) || /[,:;]/.test(name));
  const blank = {
    5: wire.bool(false),
    6: wire.i32(-1),
    8: wire.texts([]),
    9: wire.structs([]),
    10: wire.map({}),
    ...old,
  };
  const serde = read.struct(old[7]);
  if (stored.kind === "view") {
    return {
      ...blank,
      1: wire.structs(misfit ? [placeholder] : fields.map(column)),
      7: wire.struct({ 3: wire.map({}), ...serde }),
    };
  }
  const { layout: own, provider, options, location, buckets } = stored;
  if (own && misfit)
    throw notSupported(
      `the column ${misfit.name} ${typeName(misfit.type)} in a Hive table, since Hive does not. Use USING parquet`,
    );
  const shared =
    own ?? (misfit || !/^(parquet|orc)$/i.test(provider) ? undefined : namedLayout(provider.toLowerCase()));
  const layout = shared ?? (namedLayout("sequencefile") as HiveLayout);
  const hiveBuckets = own &&
    buckets && {
      6: wire.i32(buckets.count),
      8: wire.texts(buckets.columns),
      9: wire.structs(buckets.sortedBy.map((name) => ({ 1: wire.text(name), 2: wire.i32(1) }))),
    };
  return {
    ...blank,
    ...(!old[6] && hiveBuckets),
    1: wire.structs(shared ? fields.map(column) : [placeholder]),
    2: wire.text(location),
    3: wire.text(layout.inputFormat),
    4: wire.text(layout.outputFormat),
    7: wire.struct({
      ...serde,
      2: wire.text(layout.serde),
      3: wire.map({ "serialization.format": "1", ...options, ...(!own && { path: location }) }),
    }),
  };
}

/** In the form that Spark gives a table. What `old` holds beyond that is kept. */
export function tableToHive(stored: Table | View, old: Struct = {}): Struct {
  const isView = stored.kind === "view";
  const kept = Object.entries(read.map(old[9])).filter(
    ([key]) => bookkeepingKeys.test(key) && !definitionKeys.test(key),
  );
  const parameters = {
    ...Object.fromEntries(kept),
    ...stored.properties,
    ...(stored.comment !== undefined && { comment: stored.comment }),
    ...inParts(`${sources}.schema`, JSON.stringify(typeToJson(structType(stored.schema.fields.map(plainField))))),
    ...(isView ? viewParameters(stored) : tableParameters(stored)),
  };
  const keys = isView || (stored.findsPartitions && !old[8]?.items?.length) ? [] : partitionFields(stored);
  return {
    3: wire.text(stored.owner),
    4: wire.i32(Math.floor(stored.createdAt / 1000)),
    5: wire.i32(0),
    6: wire.i32(0),
    8: wire.structs(keys.map(column)),
    ...old,
    1: wire.text(stored.name),
    2: wire.text(stored.database),
    7: wire.struct(storageOf(stored, read.struct(old[7]))),
    9: wire.map(parameters),
    ...(isView && { 10: wire.text(stored.text), 11: wire.text(stored.text) }),
    12: wire.text({ view: "VIRTUAL_VIEW", external: "EXTERNAL_TABLE", managed: "MANAGED_TABLE" }[stored.kind]),
  };
}
