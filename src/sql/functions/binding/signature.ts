import { type Literal, literal } from "../../plan/expression.js";
import { booleanType, doubleType, intType, stringType, voidType } from "../../types/data-type.js";

/**
 * One of the parameters in a signature such as `text: string, length?: int, pad: string lit = ' ', ...rest: any`.
 * The type is as `typing/implicit.ts` describes, or `lambda`. After it, `lit` makes a JavaScript string a literal and not
 * a column's name, and `const` also demands a constant. `...rest` may be empty.
 */
export interface Parameter {
  readonly name: string;
  readonly types: readonly string[];
  readonly isOptional: boolean;
  readonly isRest: boolean;
  readonly isLiteral: boolean;
  readonly isConstant: boolean;
  readonly fallback?: Literal;
}

function fallbackOf(text: string): Literal {
  if (text.startsWith("'")) return literal(text.slice(1, -1), stringType);
  if (text === "null") return literal(null, voidType);
  if (text === "true" || text === "false") return literal(text === "true", booleanType);
  return literal(Number(text), text.includes(".") ? doubleType : intType);
}

const parameterForm = /(\.\.\.)?(\w+)(\?)?: ([\w|<>-]+)(?: (lit|const))?(?: = ('[^']*'|[^,]+))?(?:, |$)/gy;
const known = new Map<string, readonly Parameter[]>();

export function parametersOf(signature: string): readonly Parameter[] {
  let parameters = known.get(signature);
  if (parameters) return parameters;
  const matches = [...signature.matchAll(parameterForm)];
  if (matches.map(([text]) => text).join("") !== signature) throw new Error(`Malformed signature: ${signature}`);
  parameters = matches.map(([, rest, name, optional, types, mark, fallback]) => ({
    name,
    types: types.split("|"),
    isOptional: Boolean(optional ?? rest ?? fallback),
    isRest: Boolean(rest),
    isLiteral: Boolean(mark),
    isConstant: mark === "const",
    fallback: fallback ? fallbackOf(fallback) : undefined,
  }));
  known.set(signature, parameters);
  return parameters;
}
