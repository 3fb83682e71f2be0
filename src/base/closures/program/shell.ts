import type { AnyNode } from "acorn";

/** The shell keeps its variables in an object, and compiles each input to a file of its own. */
interface Shell {
  readonly variables: Record<string, unknown>;
  /** The files of inputs that threw, whose set-up must not be repeated. */
  readonly failed: Set<string>;
}

const key = Symbol.for("spindle.shell");

export function announceShell(shell: Shell): void {
  Reflect.set(globalThis, key, shell);
}

export function runningShell(): Shell | undefined {
  return Reflect.get(globalThis, key);
}

/** The statements of an input: `module.exports = function $shellInput() { with (…) return (async function () {…})() }`. */
export function shellStatements([first]: readonly AnyNode[]): AnyNode[] | undefined {
  const assigned =
    first?.type === "ExpressionStatement" && first.expression.type === "AssignmentExpression"
      ? first.expression.right
      : undefined;
  if (assigned?.type !== "FunctionExpression" || assigned.id?.name !== "$shellInput") return undefined;
  const [around] = assigned.body.body;
  const call =
    around.type === "WithStatement" && around.body.type === "ReturnStatement" ? around.body.argument : undefined;
  if (call?.type !== "CallExpression" || call.callee.type !== "FunctionExpression") return undefined;
  // The last expression is returned, to be shown.
  return call.callee.body.body.map((node) =>
    node.type === "ReturnStatement" && node.argument
      ? { type: "ExpressionStatement", expression: node.argument, start: node.start, end: node.end }
      : node,
  );
}
