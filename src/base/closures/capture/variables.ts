import { types } from "node:util";
import type { Location, Scope } from "../inspector.js";
import { isObject, isProgramExports, referenceTo } from "../modules/references.js";
import { thisName } from "../source/code.js";
import type { FreeName } from "../source/free-names.js";
import { sourceOf, syntaxOf } from "../source/syntax.js";
import { nameOf } from "./prototypes.js";

/** One variable of the program, as used by the functions of one capture. */
export interface Binding {
  readonly value: unknown;
  users: number;
  isAssigned: boolean;
}

interface ScopeInstance {
  readonly scope: Scope;
  /** The positions of the functions that were created directly in it. */
  readonly residents: Set<string>;
  readonly bindings: Map<string, Binding>;
}

/** Closures made in a loop come by the thousand, and only neighbours share a scope. */
const mostCandidates = 16;

function haveEqualVariables(a: Scope, b: Scope): boolean {
  for (const name in a.object) {
    if (!(name in b.object) || !Object.is(readVariable(a, name), readVariable(b, name))) return false;
  }
  return true;
}

/** A variable whose declaration has not run yet is a getter that throws, in newer versions of V8. */
export function readVariable(scope: Scope, name: string): unknown {
  try {
    return scope.object[name];
  } catch {
    return undefined;
  }
}

/**
 * Works out which functions share a variable. V8 gives copies of scopes, not their identity, so two count as one when
 * they are at the same depth of the same script and hold the same values. A function that appears twice marks a second
 * call of what made it, and so a second scope.
 */
export class Bindings {
  private readonly instances = new Map<unknown, ScopeInstance[]>();

  /** `found` remembers the answers for one function. */
  bind(location: Location, scopes: readonly Scope[], depth: number, name: string, found: Map<number, object>): Binding {
    const instance = (found.get(depth) as ScopeInstance | undefined) ?? this.instanceOf(location, scopes, depth);
    found.set(depth, instance);
    const binding = instance.bindings.get(name) ?? {
      value: readVariable(scopes[depth], name),
      users: 0,
      isAssigned: false,
    };
    instance.bindings.set(name, binding);
    binding.users++;
    return binding;
  }

  private instanceOf(location: Location, scopes: readonly Scope[], depth: number): ScopeInstance {
    const scope = scopes[depth];
    // These are the same for every script. The shell keeps its variables in the object of a `with`.
    const isShared = /^(Script|Global|With Block)$/.test(scope.description);
    const place = isShared ? scope.description : `${location.scriptId} ${scopes.length - depth} ${scope.description}`;
    const key = scope.description === "With Block" ? scope.object : place;
    const position = `${location.lineNumber}:${location.columnNumber}`;
    const isRepeatable = depth === 0 && !isShared && scope.description !== "Module";
    const candidates = this.instances.get(key) ?? [];
    this.instances.set(key, candidates);
    let instance = candidates.find(
      (other) =>
        isShared || (!(isRepeatable && other.residents.has(position)) && haveEqualVariables(scope, other.scope)),
    );
    if (!instance) {
      instance = { scope, residents: new Set(), bindings: new Map() };
      if (candidates.unshift(instance) > mostCandidates) candidates.pop();
    }
    if (isRepeatable) instance.residents.add(position);
    return instance;
  }
}

/** What esbuild and Vitest call the object behind a program's named imports. */
export const importObjectName = /^(import_\w+|__vi_import_\d+__|__vite_ssr_(import_\d+|exports|import_meta)__)$/;

/** The members to ship, if `value` is a module's exports and the function names just some of them. */
export function namedMembers(name: string, value: unknown, { members, assigned }: FreeName): Set<string> | undefined {
  if (!members || assigned || !isObject(value)) return undefined;
  if (importObjectName.test(name) || types.isModuleNamespaceObject(value)) return members;
  if (typeof value === "function" || referenceTo(value) || types.isProxy(value)) return undefined;
  const isModule = isProgramExports(value) || Object.hasOwn(value, "__esModule") || /^(\w+_)?exports\d*$/.test(name);
  const needsTheRest = (key: string): boolean => {
    if (!Object.hasOwn(value, key)) return key in value;
    const member = Reflect.get(value, key);
    return typeof member === "function" && syntaxOf(sourceOf(member))?.usesThis === true;
  };
  return isModule && ![...members].some(needsTheRest) ? members : undefined;
}

/** The name as the user wrote it. */
export function shownName(name: string, value?: unknown): string {
  // esbuild renames a class inside its own body.
  if (typeof value === "function" && name === `_${nameOf(value)}`) return nameOf(value);
  return importObjectName.test(name) ? "" : name === thisName ? "this" : name;
}
