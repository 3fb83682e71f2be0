import { type Call, type Expr, literal } from "../../plan/expression.js";
import { checkedMicros, dayOfMicros } from "../../types/calendar.js";
import {
  type DataType,
  dateType,
  isFloating,
  stringType,
  timestampNtzType,
  timestampType,
} from "../../types/data-type.js";
import { rescale } from "../../types/decimal.js";
import { floorDiv, longOfDouble, multiply } from "../../types/exact.js";
import type { Exact, Value } from "../../types/value.js";
import { utc, zoneOf } from "../../types/zones.js";
import type { Definition, Family, Run } from "../binding/family.js";
import { remember } from "../binding/remember.js";
import type { Site } from "../binding/site.js";
import { explicitCast } from "../coercion.js";
import { excerpt, fail, orUse } from "../errors.js";
import { sessionTimestampType } from "../literals.js";
import { formatterOf, hasLegacyPatterns, parserOf } from "./patterns.js";

// Between dates and timestamps on one side, and text, numbers and other zones on the other.

const defaultPattern = "'yyyy-MM-dd HH:mm:ss'";

/** The call's `options` says whether bad text is an error. */
function parseKernel({ type, dialect, options: isStrict }: Call): Run {
  const zone = type.kind === "timestamp" ? zoneOf(dialect.timeZone) : undefined;
  const parsers = remember((pattern) => parserOf(pattern, hasLegacyPatterns(dialect)));
  return (text: string, pattern: string) =>
    parsers(pattern)(text, zone) ??
    (isStrict
      ? fail(
          "CANNOT_PARSE_TIMESTAMP",
          `${excerpt(text)} is not a valid time of the form ${excerpt(pattern)}. ${orUse("try_to_timestamp")}`,
        )
      : null);
}

function parsed(site: Site, type: DataType, isTry: boolean): Expr {
  const { args, dialect } = site;
  const mode = isTry ? "try" : dialect.ansi ? "ansi" : "legacy";
  if (args.length === 1 || site.types[0].kind !== "string")
    return explicitCast(args[0], type, mode, dialect, site.usage.origin);
  const timestamp = site.direct("$parse_timestamp", type.kind === "date" ? timestampType : type, args, mode === "ansi");
  return explicitCast({ ...timestamp, nullable: true }, type, mode, dialect);
}

function parsing(typeOf: (site: Site) => DataType, isTry: boolean, doc: string): Definition {
  return {
    doc,
    takes: "value: any, pattern?: string lit",
    expand(site) {
      const type = typeOf(site);
      site.coerce(0, ["string", "date", "datetime", ...(type.kind === "timestamp" ? ["numeric"] : [])]);
      return parsed(site, type, isTry);
    },
  };
}

function unixSeconds(doc: string, takes: string): Definition {
  return {
    doc,
    takes,
    expand(site) {
      if (site.args.length === 0) {
        site.args.push(literal(site.dialect.now, timestampType));
        site.names.push("current_timestamp()");
      }
      if (site.args.length === 1) {
        site.args.push(literal(defaultPattern.slice(1, -1), stringType));
        site.names.push(defaultPattern.slice(1, -1));
      }
      const type = site.types[0].kind === "timestamp_ntz" ? timestampNtzType : timestampType;
      return site.direct("unix_seconds", { kind: "bigint" }, [parsed(site, type, false)]);
    },
  };
}

function formatKernel({ args, dialect }: Call): (value: Exact, pattern: string) => string {
  const { kind } = args[0].type;
  const zone = kind === "timestamp" || kind === "bigint" ? zoneOf(dialect.timeZone) : utc;
  const formatters = remember((pattern) => {
    if (kind === "time" && /[^HhKkmsSa\W]/.test(pattern.replace(/'[^']*'/g, "")))
      fail("INVALID_PARAMETER_VALUE.PATTERN", `A time has only some of the fields of ${excerpt(pattern)}.`);
    return formatterOf(pattern, hasLegacyPatterns(dialect));
  });
  return (value, pattern) =>
    formatters(pattern)(
      kind === "bigint" ? multiply(value, 1e6) : kind === "time" ? floorDiv(value, 1000) : value,
      zone,
    );
}

function secondsKernel({ args: [{ type }] }: Call): Run {
  if (isFloating(type)) return (seconds: number) => (Number.isFinite(seconds) ? longOfDouble(seconds * 1e6) : null);
  const scale = type.kind === "decimal" ? type.scale : 0;
  return (seconds: Exact) => {
    const micros = rescale(seconds, scale, 6);
    return rescale(micros, 6, scale) === seconds
      ? checkedMicros(micros)
      : fail("DATETIME_OVERFLOW", "A timestamp keeps only six decimal places of a second. Round first.");
  };
}

function now(type: DataType, doc: string, value: (micros: Exact, local: Exact) => Value): Definition {
  return {
    doc,
    takes: "",
    label: (site) => site.printed(site.name === "curdate" ? "current_date" : site.name),
    expand: ({ dialect }) => literal(value(dialect.now, zoneOf(dialect.timeZone).toLocal(dialect.now)), type),
  };
}

function sinceEpoch(unit: string, size: number): Definition {
  return {
    doc: `The whole ${unit} since 1970 began in UTC.`,
    takes: "timestamp: datetime",
    isExact: true,
    gives: "bigint",
    run: (micros: Exact) => floorDiv(micros, size),
  };
}

function atEpoch(unit: string, size: number): Definition {
  return {
    doc: `The timestamp that many ${unit} after 1970 began in UTC.`,
    takes: "count: integral",
    isExact: true,
    gives: "timestamp",
    run: (count: Exact) => checkedMicros(multiply(count, size)),
  };
}

const byPattern = "by a pattern such as `dd/MM/yyyy`, or else as a cast does.";

export const dateConversionFunctions: Family = {
  "current_date curdate": now(dateType, "The date on which the query began.", (_, local) => dayOfMicros(local)),
  "current_timestamp now": now(timestampType, "When the query began.", (micros) => micros),
  localtimestamp: now(
    timestampNtzType,
    "When the query began, on the session's clocks and with no zone.",
    (_, local) => local,
  ),
  current_timezone: {
    doc: "The session's time zone.",
    takes: "",
    expand: ({ dialect }) => literal(dialect.timeZone, stringType),
  },
  $parse_timestamp: { takes: "text: string, pattern: string", make: parseKernel },
  to_date: parsing(() => dateType, false, `Reads a date ${byPattern}`),
  try_to_date: parsing(() => dateType, true, "As `to_date`, but null for bad text."),
  to_timestamp: parsing(({ dialect }) => sessionTimestampType(dialect), false, `Reads a timestamp ${byPattern}`),
  try_to_timestamp: parsing(
    ({ dialect }) => sessionTimestampType(dialect),
    true,
    "As `to_timestamp`, but null for bad text.",
  ),
  to_timestamp_ltz: parsing(() => timestampType, false, `Reads an instant ${byPattern}`),
  to_timestamp_ntz: parsing(() => timestampNtzType, false, `Reads a timestamp with no zone ${byPattern}`),
  unix_timestamp: unixSeconds(
    "The seconds since 1970 of a timestamp, of a text read by the pattern, or of now.",
    "value?: string|date|datetime, pattern?: string lit",
  ),
  to_unix_timestamp: unixSeconds(
    "The seconds since 1970 of a timestamp, or of a text read by the pattern.",
    "value: string|date|datetime, pattern?: string lit",
  ),
  date_format: {
    doc: "Prints a date or time by a pattern such as `yyyy-MM-dd HH:mm`.",
    takes: "value: timestamp|time, pattern: string lit",
    gives: "string",
    make: formatKernel,
  },
  from_unixtime: {
    doc: "Prints the time that many seconds after 1970 began.",
    takes: `seconds: bigint, pattern: string lit = ${defaultPattern}`,
    gives: "string",
    make: formatKernel,
  },
  unix_date: {
    doc: "The days since 1970.",
    takes: "date: date",
    isExact: true,
    gives: "int",
    run: (days: number) => days,
  },
  date_from_unix_date: {
    doc: "The date that many days after 1970 began.",
    takes: "days: int",
    gives: "date",
    run: (days: number) => days,
  },
  unix_seconds: sinceEpoch("seconds", 1e6),
  unix_millis: sinceEpoch("milliseconds", 1e3),
  unix_micros: sinceEpoch("microseconds", 1),
  timestamp_seconds: { ...atEpoch("seconds", 1e6), takes: "count: numeric", run: undefined, make: secondsKernel },
  timestamp_millis: atEpoch("milliseconds", 1e3),
  timestamp_micros: atEpoch("microseconds", 1),
  from_utc_timestamp: {
    doc: "Takes the timestamp as a time in UTC, and gives that time on the zone's clocks.",
    takes: "timestamp: timestamp, zone: string lit",
    run: (micros: Exact, zone: string) => checkedMicros(zoneOf(zone).toLocal(micros)),
  },
  to_utc_timestamp: {
    doc: "Takes the timestamp as a time on the zone's clocks, and gives that time in UTC.",
    takes: "timestamp: timestamp, zone: string lit",
    run: (micros: Exact, zone: string) => checkedMicros(zoneOf(zone).toInstant(micros)),
  },
  convert_timezone: {
    doc: "Moves a timestamp with no zone from the clocks of one zone to those of another. With one zone, it starts from the session's.",
    takes: "from: any, to: any, timestamp?: any",
    gives(site) {
      if (site.args.length === 2) {
        site.args.unshift(literal(site.dialect.timeZone, stringType));
        site.names.unshift("current_timezone()");
      }
      for (const place of [0, 1]) site.coerce(place, ["string"]);
      return site.coerce(2, ["timestamp_ntz"]);
    },
    run: (from: string, to: string, local: Exact) => checkedMicros(zoneOf(to).toLocal(zoneOf(from).toInstant(local))),
  },
};
