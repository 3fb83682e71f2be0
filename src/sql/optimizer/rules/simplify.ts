import { constantOf } from "../../functions/evaluate.js";
import { allOf, anyOf } from "../../plan/build.js";
import { type Call, conjunctsOf, type Expr, type Form, literal, rewriteExpr } from "../../plan/expression.js";
import { booleanType, type DataType, isIntegral, sameType } from "../../types/data-type.js";
import { SqlError } from "../../types/errors.js";
import { isCall, isLiteral, keyOf, predicate, withoutRepeats } from "../expressions.js";

const mirrored: Readonly<Record<string, string>> = {
  "=": "=",
  "<=>": "<=>",
  "<": ">",
  "<=": ">=",
  ">": "<",
  ">=": "<=",
};
const negated: Readonly<Record<string, string>> = {
  "<": ">=",
  "<=": ">",
  ">": "<=",
  ">=": "<",
  isnull: "isnotnull",
  isnotnull: "isnull",
};
const integralBits: Readonly<Record<string, number>> = { tinyint: 8, smallint: 16, int: 32, bigint: 64 };

/** A constant that fails is left for the rows that reach it, as in `CASE WHEN x > 0 THEN 1 / 0 END`. */
function fold(expr: Expr): Expr {
  if (expr.kind === "column" || expr.kind === "literal" || expr.kind === "lambda") return expr;
  if (expr.kind === "udf" || expr.kind === "subquery" || (expr.kind === "call" && expr.volatile)) return expr;
  if (!expr.args.every(({ kind }) => kind === "literal")) return expr;
  try {
    return literal(constantOf(expr), expr.type);
  } catch (error) {
    if (error instanceof SqlError) return expr;
    throw error;
  }
}

/** `(a and b) or (a and c)` becomes `a and (b or c)`, which frees a join key that each branch repeats. */
function factor(branches: readonly Expr[]): Expr {
  const lists = branches.map((branch) => new Map(conjunctsOf(branch).map((conjunct) => [keyOf(conjunct), conjunct])));
  const common = new Map([...lists[0]].filter(([key]) => lists.every((list) => list.has(key))));
  if (common.size === 0) return anyOf(branches);
  const rests = lists.map((list) => [...list].filter(([key]) => !common.has(key)).map(([, conjunct]) => conjunct));
  return allOf([...common.values(), ...(rests.some((rest) => rest.length === 0) ? [] : [anyOf(rests.map(allOf))])]);
}

function simplifyConnective({ kind, args }: Form): Expr {
  const decisive = kind === "or";
  const flat = args.flatMap((arg) => (arg.kind === kind ? (arg as Form).args : [arg]));
  if (flat.some((arg) => isLiteral(arg, decisive))) return literal(decisive, booleanType);
  const rest = withoutRepeats(flat.filter((arg) => !isLiteral(arg, !decisive)));
  if (kind === "and") return allOf(rest);
  return rest.length > 1 ? factor(rest) : anyOf(rest);
}

function simplifyCase(expr: Form): Expr {
  const args: Expr[] = [];
  let otherwise = expr.args[expr.args.length - 1];
  for (let place = 0; place + 1 < expr.args.length; place += 2) {
    const condition = expr.args[place];
    if (condition.kind !== "literal") args.push(condition, expr.args[place + 1]);
    else if (condition.value === true) {
      otherwise = expr.args[place + 1];
      break;
    }
  }
  return args.length > 0 ? { ...expr, args: [...args, otherwise] } : otherwise;
}

function simplifyCoalesce(expr: Form): Expr {
  const present = expr.args.filter((arg) => !isLiteral(arg, null));
  const args = present.slice(0, present.findIndex((arg) => !arg.nullable) + 1 || undefined);
  return args.length > 1 ? { ...expr, args } : (args[0] ?? literal(null, expr.type));
}

/** Whether a cast leaves every value as it is held, so that a comparison can do without it. */
function keepsValues(from: DataType, to: DataType): boolean {
  if (isIntegral(from) && isIntegral(to)) return integralBits[from.kind] <= integralBits[to.kind];
  return from.kind === "decimal" && to.kind === "decimal" && from.scale === to.scale && from.precision <= to.precision;
}

function fits(value: Expr, type: DataType): boolean {
  if (value.kind !== "literal" || typeof value.value !== "number") return false;
  return Math.abs(value.value) < (type.kind === "decimal" ? 10 ** type.precision : 2 ** (integralBits[type.kind] - 1));
}

/** Compares the column itself with constants, which statistics in a file can then answer. */
function unwrapCast<E extends Call | Form>(expr: E): E {
  const [subject, ...constants] = expr.args;
  if (subject.kind !== "cast") return expr;
  const [inner] = subject.args;
  if (!keepsValues(inner.type, subject.type) || !constants.every((constant) => fits(constant, inner.type))) return expr;
  return { ...expr, args: [inner, ...constants.map((constant) => ({ ...constant, type: inner.type }))] };
}

function negate(expr: Call): Expr {
  const [arg] = expr.args;
  if (arg.kind === "and" || arg.kind === "or") {
    const parts = arg.args.map((part) => negate(predicate("not", part)));
    return arg.kind === "and" ? anyOf(parts) : allOf(parts);
  }
  if (arg.kind !== "call") return expr;
  if (arg.name === "not") return arg.args[0];
  return Object.hasOwn(negated, arg.name) ? { ...arg, name: negated[arg.name] } : expr;
}

function simplifyCall(expr: Call): Expr {
  const [first, second] = expr.args;
  if (expr.name === "not") return negate(expr);
  if (isCall(expr, "isnull", "isnotnull") && first.kind === "column" && !first.nullable) {
    return literal(expr.name === "isnotnull", booleanType);
  }
  if (!Object.hasOwn(mirrored, expr.name)) return expr;
  if (expr.name !== "<=>" && expr.args.some((arg) => isLiteral(arg, null))) return literal(null, booleanType);
  return unwrapCast(first.kind === "literal" ? { ...expr, name: mirrored[expr.name], args: [second, first] } : expr);
}

function simplifyNode(original: Expr): Expr {
  const expr = fold(original);
  switch (expr.kind) {
    case "and":
    case "or":
      return simplifyConnective(expr);
    case "case":
      return simplifyCase(expr);
    case "coalesce":
      return simplifyCoalesce(expr);
    case "in":
      return unwrapCast(expr);
    case "cast":
      return expr.type.kind !== "struct" && sameType(expr.args[0].type, expr.type) ? expr.args[0] : expr;
    case "call":
      return simplifyCall(expr);
    default:
      return expr;
  }
}

/** Works out constants, and puts conditions in the plain forms that other rules and the sources look for. */
export function simplify(expr: Expr): Expr {
  return rewriteExpr(expr, simplifyNode);
}
