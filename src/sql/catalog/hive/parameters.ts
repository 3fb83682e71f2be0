import type { Properties } from "../../syntax/statement.js";

// How Spark keeps lists and long texts among a Hive table's parameters.

export const sources = "spark.sql.sources";
/** Some metastores hold no more in one value. */
const longestValue = 4000;

export function listIn(parameters: Properties, countKey: string, itemKey: string): string[] | undefined {
  if (parameters[countKey] === undefined) return undefined;
  return Array.from({ length: Number(parameters[countKey]) }, (_, at) => parameters[`${itemKey}.${at}`]);
}

export function listed(countKey: string, itemKey: string, items: readonly string[] | undefined): Properties {
  if (!items?.length) return {};
  return {
    [countKey]: String(items.length),
    ...Object.fromEntries(items.map((item, at) => [`${itemKey}.${at}`, item])),
  };
}

export function textIn(parameters: Properties, key: string): string | undefined {
  return parameters[key] ?? listIn(parameters, `${key}.numParts`, `${key}.part`)?.join("");
}

export function inParts(key: string, text: string): Properties {
  if (text.length <= longestValue) return { [key]: text };
  return listed(`${key}.numParts`, `${key}.part`, text.match(new RegExp(`.{1,${longestValue / 2}}`, "gsu")) ?? []);
}

export function without(parameters: Properties, keys: RegExp): Properties {
  return Object.fromEntries(Object.entries(parameters).filter(([key]) => !keys.test(key)));
}

/** Hive may answer `count(*)` from these, so they must not outlive a write. */
export const statisticsKeys =
  /^(COLUMN_STATS_ACCURATE|numRows|rawDataSize|numFiles|totalSize|spark\.sql\.statistics\..*)$/;

/** Those that a definition is written to, and read back from. */
export const definitionKeys =
  /^(EXTERNAL|comment|spark\.sql\.(sources\..*|partitionProvider)|view\.(catalogAndNamespace|query\.out|sqlConfig|schemaMode).*)$/;

/** Those that others keep for themselves. They are not shown, and are left as they are. */
export const bookkeepingKeys =
  /^(transient_lastDdlTime|last_modified_\w+|COLUMN_STATS_ACCURATE|numRows|rawDataSize|numFiles\w*|totalSize|spark\.sql\..*|view\..*)$/;
