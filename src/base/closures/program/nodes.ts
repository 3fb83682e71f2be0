import type { AnyNode, CallExpression } from "acorn";
import { ancestor } from "acorn-walk";

/** Thrown for a statement that cannot be run a second time. The message completes "..., because". */
export class Unfollowable extends Error {}

export const isFunctionNode = (node: AnyNode): boolean => /Function(Declaration|Expression)$/.test(node.type);

export function stringOf(node: AnyNode | null | undefined): string | undefined {
  return node?.type === "Literal" && typeof node.value === "string" ? node.value : undefined;
}

export function keyOf(node: AnyNode): string | undefined {
  return node.type === "Identifier" ? node.name : stringOf(node);
}

/** `a.b.c` as its names. Compilers write an imported function as `(0, a.b)`. */
export function pathOfNode(node: AnyNode): string[] | undefined {
  if (node.type === "Identifier") return [node.name];
  if (node.type === "ChainExpression") return pathOfNode(node.expression);
  if (node.type === "SequenceExpression") return pathOfNode(node.expressions[node.expressions.length - 1]);
  if (node.type !== "MemberExpression") return undefined;
  const holder = pathOfNode(node.object);
  return holder && [...holder, (node.computed ? stringOf(node.property) : keyOf(node.property)) ?? ""];
}

/** The calls that run when the node does, as opposed to those in the functions that it defines. */
export function eagerCalls(root: AnyNode): AnyNode[] {
  const calls: AnyNode[] = [];
  const visit = (node: AnyNode, _state: unknown, path: unknown[]): void => {
    if (!(path as AnyNode[]).some(isFunctionNode)) calls.push(node);
  };
  ancestor(root, {
    CallExpression: visit,
    NewExpression: visit,
    TaggedTemplateExpression: visit,
    AwaitExpression: visit,
  });
  return calls;
}

/** A call whose result is dropped, or an assignment to a property: code that is there for its effect. */
export interface Act {
  readonly node: AnyNode;
  /** What is called or assigned to, up to the first call in a chain. */
  readonly path: readonly string[];
  readonly isAssignment: boolean;
  /** Whether its wording is that of configuration. This decides what is looked at, never what is safe. */
  readonly soundsLikeSetUp: boolean;
  readonly isInFunction: boolean;
}

const setUpWords =
  /^(set|extend|use|config|register|add[A-Z]|locale$|update|define|mixin|init|install|enable|disable|load|seed|override)/;

function firstCall(call: CallExpression): CallExpression {
  let inner: AnyNode = call.callee;
  while (inner.type === "MemberExpression") inner = inner.object;
  return inner.type === "CallExpression" ? firstCall(inner) : call;
}

export function actsIn(root: AnyNode): Act[] {
  const acts: Act[] = [];
  const add = (node: AnyNode, isInFunction: boolean, needsWording: boolean): void => {
    if (node.type === "SequenceExpression") for (const part of node.expressions) add(part, isInFunction, needsWording);
    else if (node.type === "ChainExpression") add(node.expression, isInFunction, needsWording);
    else if (node.type === "UnaryExpression") add(node.argument, isInFunction, needsWording);
    else if (node.type === "LogicalExpression") add(node.right, isInFunction, needsWording);
    else if (node.type === "AwaitExpression") add(node.argument, isInFunction, true);
    else if (node.type === "ConditionalExpression") {
      for (const part of [node.consequent, node.alternate]) add(part, isInFunction, needsWording);
    } else if (node.type === "AssignmentExpression") {
      const path = pathOfNode(node.left);
      if (path && path.length > 1) acts.push({ node, path, isAssignment: true, soundsLikeSetUp: true, isInFunction });
    } else if (node.type === "CallExpression") {
      const call = firstCall(node);
      const callee = pathOfNode(call.callee);
      const isMerge = /^Object,(assign|definePropert(y|ies))$/.test(String(callee)) && call.arguments.length > 0;
      const target = isMerge ? pathOfNode(call.arguments[0]) : undefined;
      const path = target ? [...target, ""] : callee;
      if (!path) return;
      const soundsLikeSetUp = isMerge || (call.arguments.length > 0 && setUpWords.test(path[path.length - 1]));
      if (soundsLikeSetUp || !needsWording) {
        acts.push({ node, path, isAssignment: isMerge, soundsLikeSetUp, isInFunction });
      }
    }
  };
  ancestor(root, {
    ExpressionStatement(node, _state, path) {
      const isInFunction = (path as AnyNode[]).some((each) => isFunctionNode(each) || each.type === "StaticBlock");
      add(node.expression, isInFunction, false);
    },
    ArrowFunctionExpression: (node) => add(node.body, true, true),
  });
  return acts;
}
