import type { AnyNode } from "acorn";

// V8's messages quote code, as in "line.split(...).trim is not a function". They must not quote rewritten code.

/** The expression as V8 quotes it. Undefined unless it is a chain of names, indices and calls. */
export function quotationOf(node: AnyNode): string | undefined {
  if (node.type === "Identifier") return node.name;
  if (node.type === "ThisExpression") return "this";
  if (node.type === "CallExpression") return quotationOf(node.callee)?.concat("(...)");
  if (node.type !== "MemberExpression") return undefined;
  const { object, property, computed } = node;
  const isIndex = property.type === "Literal" && typeof property.value === "number";
  const key = isIndex ? String(property.value) : quotationOf(property);
  return key && quotationOf(object)?.concat(computed ? `[${key}]` : `.${key}`);
}

/** What an expression gives. An item of `texts` may also be undefined, for which V8 quotes nothing. */
export type Kind = "texts" | "array" | "text" | "number" | "unknown";

const examples = { texts: [], array: [], text: "", number: 0, unknown: undefined };

function kindAfter(kind: Kind, method: string): Kind {
  if (kind === "number") return "unknown";
  if (kind === "text")
    return method === "split" ? "texts" : /^(trim|to\w+Case|slice)/.test(method) ? "text" : "unknown";
  if (/^(filter|slice|sort|reverse)$/.test(method)) return kind;
  return /^(map|flatMap)$/.test(method) ? "array" : method === "join" ? "text" : "unknown";
}

/** Whether the code around the expression `path[at]` may fail with a message that quotes it. */
export function mayBeQuoted(path: readonly AnyNode[], at: number, kind: Kind): boolean {
  const [node, parent, user] = [path[at], path[at - 1], path[at - 2]];
  const isArray = kind === "texts" || kind === "array";
  switch (parent.type) {
    case "MemberExpression": {
      if (parent.object !== node) return mayBeQuoted(path, at - 1, "unknown");
      if (user.type !== "CallExpression" || user.callee !== parent) {
        return mayBeQuoted(path, at - 1, kind === "texts" && parent.computed ? "text" : "unknown");
      }
      const method = !parent.computed && parent.property.type === "Identifier" ? parent.property.name : "";
      return typeof Object(examples[kind])[method] !== "function" || mayBeQuoted(path, at - 2, kindAfter(kind, method));
    }
    case "CallExpression":
    case "NewExpression":
      return parent.callee === node;
    case "BinaryExpression":
    case "LogicalExpression":
    case "UnaryExpression":
    case "SequenceExpression":
    case "TemplateLiteral":
      return mayBeQuoted(path, at - 1, "unknown");
    case "VariableDeclarator":
      return !isArray && parent.id.type !== "Identifier";
    case "AssignmentExpression":
      return !isArray && parent.left.type.endsWith("Pattern");
    case "ArrayExpression":
      return mayBeQuoted(path, at - 1, "array");
    case "SpreadElement":
      return !isArray || (user.type === "ArrayExpression" && mayBeQuoted(path, at - 2, "array"));
    case "ForOfStatement":
      return !isArray;
    default:
      return false;
  }
}
