import { readVariable } from "../capture/variables.js";
import { allFunctions, inspectFunction } from "../inspector.js";
import { sourceOf } from "../source/syntax.js";
import type { Declaration, ProgramModule } from "./modules.js";

// V8 keeps a top-level variable only if a function names it or an ES module exports it, and shows it only through a
// function of the same file.

const witnesses = new Map<string, WeakRef<object>>();
/** That of the program's realm, which under Jest is not Spindle's. */
let functionPrototype: object = Function.prototype;
const searched = new WeakMap<ProgramModule, WeakRef<object>[]>();

export function noteWitness(scriptId: string, fn: object): void {
  if (!(fn instanceof Function) && fn.constructor.name === "Function") functionPrototype = fn.constructor.prototype;
  if (witnesses.get(scriptId)?.deref() === undefined) witnesses.set(scriptId, new WeakRef(fn));
}

/** The living functions of a module. Finding them takes a full collection of the heap, so it is done once. */
export function functionsOf(module: ProgramModule): object[] {
  if (!searched.has(module)) {
    const { statements, text, script } = module;
    const own = text.slice(statements[0]?.start, statements.at(-1)?.end);
    const found = allFunctions(functionPrototype).filter(
      (fn) => own.includes(sourceOf(fn)) && inspectFunction(fn).location?.scriptId === script.id,
    );
    searched.set(
      module,
      found.map((fn) => new WeakRef(fn)),
    );
  }
  return (searched.get(module) as WeakRef<object>[]).flatMap((reference) => reference.deref() ?? []);
}

function readThrough(fn: object | undefined, { module, name }: Declaration): { value: unknown } | undefined {
  if (!fn) return undefined;
  const { location, scopes } = inspectFunction(fn);
  const scope = scopes.findLast(({ object }) => name in object);
  if (!scope || !location) return undefined;
  if (scope.description === "Module") return { value: readVariable(scope, name) };
  // Elsewhere it may be a local variable of the same name, unless a function is known to name the top-level one.
  const isInside = module.statementAt(module.offsetOf(location)) !== undefined;
  return isInside && isNamedByFunction(module, name) ? { value: readVariable(scope, name) } : undefined;
}

function isNamedByFunction(module: ProgramModule, name: string): boolean {
  return module.usersOf(name).some((statement) => module.usage(statement).names.get(name)?.isUsedLater);
}

/** The value that a top-level variable has now, if V8 has kept it. */
export function liveValue(declaration: Declaration): { value: unknown } | undefined {
  const { module, name } = declaration;
  const found = readThrough(witnesses.get(module.script.id)?.deref(), declaration);
  if (found || !isNamedByFunction(module, name)) return found;
  for (const fn of functionsOf(module)) {
    const other = readThrough(fn, declaration);
    if (other) return other;
  }
  return undefined;
}
