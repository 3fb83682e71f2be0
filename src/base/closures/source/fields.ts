import type { AnyNode } from "acorn";
import { ancestor } from "acorn-walk";
import { isNative, parse, sourceOf } from "./syntax.js";

const mostCached = 2000;
const cache = new Map<string, readonly string[] | undefined>();

/** The only properties of its first argument that `fn` can see. Undefined if it may see others. */
export function fieldsReadBy(fn: object): readonly string[] | undefined {
  const source = sourceOf(fn);
  if (!cache.has(source)) {
    if (cache.size >= mostCached) cache.clear();
    cache.set(source, isNative(source) ? undefined : analyse(source));
  }
  return cache.get(source);
}

function keyOf(key: AnyNode, isComputed: boolean): string | undefined {
  if (key.type === "Literal") return typeof key.value === "string" ? key.value : undefined;
  return key.type === "Identifier" && !isComputed ? key.name : undefined;
}

/** Undefined stands for a key that is not known. */
function keysOfPattern(pattern: AnyNode): (string | undefined)[] {
  if (pattern.type !== "ObjectPattern") return [undefined];
  return pattern.properties.map((part) => (part.type === "Property" ? keyOf(part.key, part.computed) : undefined));
}

/** The keys read by the mention of the record at the end of the path. */
function keysOfUse(path: readonly AnyNode[]): (string | undefined)[] {
  const [record, parent] = [path[path.length - 1], path[path.length - 2]];
  if (parent.type === "VariableDeclarator" && parent.init === record) return keysOfPattern(parent.id);
  if (parent.type !== "MemberExpression" || parent.object !== record) return [undefined];
  // A method gets the whole record as `this`.
  const wrapped = path[path.length - 3].type === "ChainExpression" ? 1 : 0;
  const [member, user] = [path[path.length - 2 - wrapped], path[path.length - 3 - wrapped]];
  const callee = user.type === "CallExpression" ? user.callee : "tag" in user ? user.tag : undefined;
  return [callee === member ? undefined : keyOf(parent.property, parent.computed)];
}

function analyse(source: string): readonly string[] | undefined {
  const node = parse(source, "module");
  if (node?.type !== "ArrowFunctionExpression" && node?.type !== "FunctionExpression") return undefined;
  const [record] = node.params;
  const keys = !record || record.type === "Identifier" ? [] : keysOfPattern(record);
  ancestor(node, {
    Identifier({ name }, _state, path: AnyNode[]) {
      if (name === "arguments" || name === "eval") keys.push(undefined);
      else if (record?.type === "Identifier" && name === record.name) keys.push(...keysOfUse(path));
    },
    // `record ??= other` reads the record, but the walk takes the left side for a pattern.
    AssignmentExpression({ operator, left }) {
      const isRecord = left.type === "Identifier" && record?.type === "Identifier" && left.name === record.name;
      if (isRecord && operator !== "=") keys.push(undefined);
    },
  });
  return keys.includes(undefined) ? undefined : [...new Set(keys as string[])];
}
