import { type Expr, literal } from "../../plan/expression.js";
import { booleanType, voidType } from "../../types/data-type.js";
import { presentComparatorOf } from "../../types/order.js";
import type { Value } from "../../types/value.js";
import type { Definition, Family } from "../binding/family.js";
import type { Site } from "../binding/site.js";
import { stringMeeting, widerTypeWithoutStrings } from "../typing/widening.js";
import { castBoth, infix, meetOperands } from "./operands.js";

function connective(kind: "and" | "or", doc: string): Definition {
  return {
    doc,
    takes: "left: any, right: any",
    exported: false,
    label: infix(kind.toUpperCase()),
    expand(site) {
      const [left, right] = site.types;
      if (site.dialect.ansi && stringMeeting(left, right, site.dialect)?.kind === "boolean")
        castBoth(site, booleanType);
      return site.form(
        kind,
        meetOperands(site, (type) => type.kind === "boolean", booleanType),
      );
    },
  };
}

/** Takes conditions and results in turn, and perhaps a last result. */
function bindCase(site: Site): Expr {
  if (site.args.length % 2 === 0) site.args.push(literal(null, voidType));
  const places = [...site.args.keys()];
  const results = places.filter((place) => place % 2 === 1 || place === places.length - 1);
  for (const place of places) if (!results.includes(place)) site.coerce(place, ["boolean"], true);
  const type = site.unify(results);
  return site.form(
    "case",
    type,
    site.args,
    results.some((place) => site.args[place].nullable),
  );
}

function caseLabel({ names }: Site): string {
  const parts = names.map(
    (name, place) => `${place % 2 === 1 ? "THEN" : place === names.length - 1 ? "ELSE" : "WHEN"} ${name}`,
  );
  return `CASE ${parts.join(" ")} END`;
}

function bindCoalesce(site: Site): Expr {
  const type = site.unify();
  return site.form(
    "coalesce",
    type,
    site.args,
    site.args.every((arg) => arg.nullable),
  );
}

function nullIf(site: Site, value: Expr, other: Expr): Expr {
  return site.call("if", site.call("=", value, other), literal(null, value.type), value);
}

function extreme(sign: number, doc: string): Definition {
  return {
    doc,
    takes: "first: any, second: any, ...more: any",
    exported: "...values: any",
    gives: (site) => site.ordered(site.unify(undefined, undefined, widerTypeWithoutStrings)),
    nulls: "arguments",
    takesNulls: true,
    make({ type }) {
      const compare = presentComparatorOf(type);
      return (...values: Value[]) =>
        values.reduce((best, value) =>
          value !== null && (best === null || sign * compare(value, best) > 0) ? value : best,
        );
    },
  };
}

const zero = literal(0, { kind: "int" });
const nullTest = { takes: "value: any", gives: "boolean", nulls: "never", takesNulls: true } as const;

export const logicFunctions: Family = {
  and: connective("and", "Whether both are true. Written `left AND right`."),
  or: connective("or", "Whether either is true. Written `left OR right`."),
  "not !": {
    doc: "The opposite truth value.",
    takes: "condition: boolean",
    label: ({ names }) => `(NOT ${names[0]})`,
    nulls: "arguments",
    run: (x: boolean) => !x,
  },
  isnull: {
    ...nullTest,
    doc: "Whether the value is null.",
    label: ({ names }) => `(${names[0]} IS NULL)`,
    run: (x: Value) => x === null,
  },
  isnotnull: {
    ...nullTest,
    doc: "Whether the value is not null.",
    label: ({ names }) => `(${names[0]} IS NOT NULL)`,
    run: (x: Value) => x !== null,
  },
  isnan: { ...nullTest, doc: "Whether the value is NaN.", takes: "x: double|float", run: Number.isNaN },
  "when case": {
    doc: "The result after the first true condition, or else the last argument. Written `CASE WHEN condition THEN result ELSE other END`.",
    takes: "condition: any, result: any, ...more: any",
    exported: false,
    label: caseLabel,
    expand: bindCase,
  },
  if: {
    doc: "`then` if the condition is true, and else `otherwise`.",
    takes: "condition: any, then: any, otherwise: any",
    exported: false,
    label: (site) => `(${site.printed("IF")})`,
    expand: bindCase,
  },
  coalesce: {
    doc: "The first argument that is not null.",
    takes: "first: any, ...more: any",
    exported: "...values: any",
    expand: bindCoalesce,
  },
  "nvl ifnull": {
    doc: "The value, or `fallback` if it is null.",
    takes: "value: any, fallback: any",
    expand: bindCoalesce,
  },
  nvl2: {
    doc: "`ifPresent` if the value is not null, and else `ifNull`.",
    takes: "value: any, ifPresent: any, ifNull: any",
    expand: (site) => site.call("if", site.call("isnotnull", site.args[0]), site.args[1], site.args[2]),
  },
  nullif: {
    doc: "The value, or null if it equals `other`.",
    takes: "value: any, other: any",
    expand: (site) => nullIf(site, site.args[0], site.args[1]),
  },
  nullifzero: {
    doc: "The number, or null if it is zero.",
    takes: "x: any",
    expand: (site) => nullIf(site, site.args[0], zero),
  },
  zeroifnull: {
    doc: "The number, or zero if it is null.",
    takes: "x: any",
    expand: (site) => site.call("coalesce", site.args[0], zero),
  },
  nanvl: {
    doc: "The number, or `fallback` if it is NaN.",
    takes: "x: double|float, fallback: double|float",
    expand: (site) => site.call("if", site.call("isnan", site.args[0]), site.args[1], site.args[0]),
  },
  greatest: extreme(1, "The greatest argument, skipping nulls."),
  least: extreme(-1, "The least argument, skipping nulls."),
};
