import type { Expr, Invocation } from "../../plan/expression.js";
import type { DataType, StructType } from "../../types/data-type.js";
import { literalName } from "../../types/text.js";
import type { Bound, Usage } from "../definition.js";
import { fail } from "../errors.js";
import { typeNamed } from "../typing/implicit.js";
import type { Definition } from "./family.js";
import { type Parameter, parametersOf } from "./signature.js";
import { type Binder, Site } from "./site.js";

export function kindOfDefinition({ aggregate, generate, isWindow }: Definition): Bound["kind"] {
  return aggregate ? "aggregate" : generate ? "generator" : isWindow ? "window" : "scalar";
}

/** For each parameter, the place of its argument. */
function placesByKeyword(
  { name, args, keywords = [] }: Usage,
  parameters: readonly Parameter[],
): (number | undefined)[] {
  const places: (number | undefined)[] = [];
  for (const place of args.keys()) {
    const keyword = keywords[place];
    if (keyword === undefined && keywords.slice(0, place).some(Boolean)) {
      fail("UNEXPECTED_POSITIONAL_ARGUMENT", `In the call of ${name}, an argument with no name follows a named one.`);
    }
    const target =
      keyword === undefined ? place : parameters.findIndex((one) => one.name.toLowerCase() === keyword.toLowerCase());
    if (target < 0)
      fail(
        "UNRECOGNIZED_PARAMETER_NAME",
        `${name} has no parameter ${keyword}. It has ${parameters.map((one) => one.name).join(", ")}.`,
      );
    const earlier = places[target];
    if (earlier !== undefined) {
      const subclass = keywords[earlier] ? "DOUBLE_NAMED_ARGUMENT_REFERENCE" : "BOTH_POSITIONAL_AND_NAMED";
      fail(`DUPLICATE_ROUTINE_PARAMETER_ASSIGNMENT.${subclass}`, `The call of ${name} gives ${keyword} twice.`);
    }
    places[target] = place;
  }
  const missing = parameters.find(
    (one, at) => places[at] === undefined && !one.fallback && (!one.isOptional || at < places.length),
  );
  if (missing) fail("REQUIRED_PARAMETER_NOT_FOUND", `The call of ${name} lacks ${missing.name}.`);
  return places;
}

function checkClauses(usage: Usage, definition: Definition): void {
  const refuse = (clause: string): never =>
    fail("INVALID_SQL_SYNTAX.FUNCTION_WITH_UNSUPPORTED_SYNTAX", `${usage.name} does not take ${clause}.`);
  if (usage.keywords?.some(Boolean) && !definition.hasKeywords)
    fail("NAMED_PARAMETERS_NOT_SUPPORTED", `${usage.name} takes its arguments by place, not by name.`);
  if (usage.distinct && !definition.aggregate) refuse("DISTINCT");
  if (usage.withinGroup?.length && definition.clause !== "withinGroup") refuse("WITHIN GROUP");
  if (usage.ignoreNulls && definition.clause !== "ignoreNulls") refuse("IGNORE NULLS");
}

function siteOf(usage: Usage, definition: Definition, binder: Binder): Site {
  const parameters = parametersOf(definition.takes);
  const places = usage.keywords?.some(Boolean) ? placesByKeyword(usage, parameters) : [...usage.args.keys()];
  const site = new Site(usage, [], [], binder);
  for (let at = 0; at < places.length || parameters[at]?.fallback; at++) {
    const place = places[at];
    const fallback = parameters[at]?.fallback as NonNullable<Parameter["fallback"]>;
    site.args.push(place === undefined ? fallback : (usage.args[place] as Expr));
    site.names.push(
      place === undefined ? literalName(fallback.value, fallback.type, usage.dialect) : usage.argNames[place],
    );
  }
  const least = parameters.filter((one) => !one.isOptional).length;
  const most = parameters.at(-1)?.isRest ? Infinity : parameters.length;
  if (places.length < least || places.length > most) {
    site.wrongCount(most === least ? `${least}` : most === Infinity ? `${least} or more` : `${least} to ${most}`);
  }
  for (const [place, arg] of site.args.entries()) {
    const { types, isConstant } = parameters[Math.min(place, parameters.length - 1)];
    if (types[0] === "lambda") continue;
    if ((arg.kind as string) === "pending-lambda") {
      fail(
        "INVALID_LAMBDA_FUNCTION_CALL.NON_HIGHER_ORDER_FUNCTION",
        `Argument ${place + 1} of ${usage.name} cannot be a lambda.`,
      );
    }
    site.coerce(place, types, definition.isExact);
    if (isConstant) site.constant(place);
  }
  return site;
}

function labelOf(site: Site, { label }: Definition): string {
  return site.label ?? (typeof label === "function" ? label(site) : site.printed(label));
}

function typeOf(site: Site, { gives = "first" }: Definition): DataType {
  return typeof gives === "function" ? gives(site) : gives === "first" ? site.args[0].type : typeNamed(gives);
}

/** `name` is the first of the definition's names, by which its kernel is found. */
export function bindDefinition(name: string, definition: Definition, usage: Usage, binder: Binder): Bound {
  checkClauses(usage, definition);
  const site = siteOf(usage, definition, binder);
  if (definition.expand) {
    const expr = definition.expand(site);
    return { kind: "scalar", expr, name: labelOf(site, definition) };
  }
  const type = typeOf(site, definition);
  const { args, dialect, options } = site;
  const nullable =
    site.nullable ??
    (definition.nulls === "arguments" ? args.some((arg) => arg.nullable) : definition.nulls !== "never");
  const call: Invocation = {
    name,
    args,
    type,
    nullable,
    dialect,
    origin: usage.origin,
    ...(options !== undefined && { options }),
  };
  const kind = kindOfDefinition(definition);
  if (kind === "generator")
    return { kind, call, fields: (type as StructType).fields, outer: usage.name.endsWith("_outer") };
  if (kind === "scalar") {
    return {
      kind,
      name: labelOf(site, definition),
      expr: { ...call, kind: "call", ...(definition.volatile && { volatile: true }) },
    };
  }
  const ignoreNulls = site.ignoreNulls ?? usage.ignoreNulls;
  return {
    kind,
    name: labelOf(site, definition),
    call: { ...call, ...(site.distinct && { distinct: true }), ...(ignoreNulls && { ignoreNulls }) },
  };
}
