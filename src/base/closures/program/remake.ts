import { createHash } from "node:crypto";
import type { AnyNode } from "acorn";
import { messageOf, SpindleError } from "../../util/errors.js";
import { type Captured, type CaptureMode, captureWithNotes, type Remaker, type Remaking } from "../capture/capture.js";
import { type Link, Variable } from "../capture/graph.js";
import { isObject } from "../modules/references.js";
import { exportedAs, exportsOf, importedName, importIn, originOf } from "./imports.js";
import { hasLikeSettings, isAlike, isSchema } from "./likeness.js";
import { noteWitness } from "./live.js";
import { type Declaration, moduleAt, moduleOfScript, programModules } from "./modules.js";
import { actsIn, eagerCalls, isFunctionNode, keyOf, Unfollowable } from "./nodes.js";
import { familyOf, outsideName, packageName } from "./outside.js";
import { hasRun } from "./progress.js";
import { type Evaluate, packageAlong, replicaOf, unsteadyCode } from "./replica.js";
import { runTrial, tripwire } from "./trial.js";

// An object that cannot be copied is made again from its top-level declaration. The driver first tries that on copies
// of what the declaration names, with tripwires in place of the outside, and compares the result with its own object.

/** These can write, but making one of their objects writes nothing unless the declaration names a place. */
const quietMakers = /^(pino|winston|debug|loglevel|consola|bunyan|axios)$/;
const namesAPlace = /\b(transport|destination|multistream|File|Http|Stream|streams?|filename|path)\b/;

const declarations = new WeakMap<object, Declaration>();
/** Values that the driver no longer had, and that were made from their declarations. */
const evaluated = new WeakMap<Declaration, unknown>();
const chosen = new WeakSet<object>();
const underWay = new Set<Declaration>();
let verdicts: Map<object, Made | Unfollowable> | undefined;

interface Made {
  readonly value: unknown;
  readonly make: () => unknown;
  readonly trial: Captured;
  real?: Remaking;
}

/** Captures code that was put together here. A refusal becomes the reason why it cannot be followed. */
export function captureReplica(make: unknown, mode: Partial<CaptureMode> = {}): Captured {
  try {
    return captureWithNotes(
      { label: "it", isDriver: true, sequence: 0, isReplica: true, remaker, noteWitness, ...mode },
      make,
    );
  } catch (error) {
    throw error instanceof SpindleError ? new Unfollowable(messageOf(error).replace(/\. .*|\.$/s, "")) : error;
  }
}

/** Later top-level statements that act on the object, such as `ajv.addFormat(…)` or `addFormats(ajv)`. */
function followUpsOf({ module, name, statement }: Declaration, onlyAssignments: boolean): AnyNode[] {
  return module.usersOf(name).filter(
    (other) =>
      other.start > statement.start &&
      actsIn(other).some(({ path, node, isAssignment, isInFunction }) => {
        if (isInFunction && other.type !== "ExpressionStatement") return false;
        if (onlyAssignments || isAssignment) return isAssignment && path[0] === name;
        const isArgument = node.type === "CallExpression" && node.arguments.some((each) => keyOf(each) === name);
        return path[0] === name || (isArgument && path[0] !== "console");
      }) &&
      hasRun(module, other),
  );
}

function trustedBy({ module, value }: Declaration): Set<string> {
  const roots = eagerCalls(value as AnyNode).flatMap((call) => {
    const [act] = actsIn({
      ...call,
      type: "ExpressionStatement",
      expression: { ...call, type: "CallExpression" },
    } as AnyNode);
    const root = "callee" in call && act ? packageAlong(module, act.path) : undefined;
    if (!root || !quietMakers.test(packageName(root))) return [];
    const isPlainCall =
      act.path.length === 1 || /^(default|pino|create\w*|getLogger|Console)$/.test(String(act.path.at(-1)));
    const isFormat = act.path.includes("format");
    const hasPath =
      packageName(root) === "pino" &&
      "arguments" in call &&
      call.arguments.some((each, at) => at > 0 || each.type !== "ObjectExpression");
    return (isPlainCall && !hasPath) || isFormat ? [root] : [undefined];
  });
  const isQuiet = !roots.includes(undefined) && !namesAPlace.test(module.textOf(value as AnyNode));
  return new Set(isQuiet ? roots.flatMap((root) => [...familyOf(root as string)]) : []);
}

function attempt(declaration: Declaration, followUps: readonly AnyNode[], trusted: ReadonlySet<string>): Made {
  const { module, pattern } = declaration;
  const node = declaration.value as AnyNode;
  const name = declaration.name.startsWith("exports") ? "$spindleValue" : declaration.name;
  const first = `const ${pattern ? module.textOf(pattern) : name} = ${module.textOf(node)};`;
  const body = [first, ...followUps.map((each) => module.textOf(each)), `return ${name};`].join("\n");
  const make = replicaOf(module, [node, ...followUps], { body, own: [name], isRenewed: true }, evaluate);
  let outside: string | undefined;
  const fence: CaptureMode["fence"] = (reference) => {
    const found = outsideName(reference, trusted);
    outside ??= found;
    return found ? tripwire : undefined;
  };
  const trial = captureReplica(make, { fence });
  return { value: runTrial(trial.bytes, outside, trusted.size > 0), make, trial };
}

function guarded<T>(declaration: Declaration, work: () => T): T {
  if (underWay.has(declaration)) throw new Unfollowable(`${declaration.name} depends on itself`);
  underWay.add(declaration);
  try {
    return work();
  } finally {
    underWay.delete(declaration);
  }
}

/** Makes an object again, and checks that it is like the driver's. */
function verify(value: object, declaration: Declaration): Made {
  return guarded(declaration, () => {
    const trusted = trustedBy(declaration);
    const isLike = trusted.size > 0 ? hasLikeSettings : isAlike;
    const bare = attempt(declaration, [], trusted);
    if (isObject(bare.value) && isLike(value, bare.value)) return bare;
    const followUps = followUpsOf(declaration, trusted.size > 0);
    const whole = followUps.length > 0 ? attempt(declaration, followUps, trusted) : undefined;
    if (whole && isObject(whole.value) && isLike(value, whole.value)) return whole;
    throw new Unfollowable("that gives an object which is not like the driver's: the program has filled or changed it");
  });
}

export const evaluate: Evaluate = (declaration, live) => {
  if (live) {
    if (isObject(live.value) && !declarations.has(live.value)) declarations.set(live.value, declaration);
    return live.value;
  }
  if (evaluated.has(declaration)) return evaluated.get(declaration);
  const value = guarded(declaration, () => {
    const { module, name, pattern } = declaration;
    const node = declaration.value as AnyNode;
    if (isFunctionNode(node) && !pattern) {
      const body = `const ${name} = ${module.textOf(node)}; return ${name};`;
      return replicaOf(module, [node], { body, own: [name] }, evaluate)();
    }
    const trusted = trustedBy(declaration);
    let made = attempt(declaration, [], trusted);
    const followUps = isObject(made.value) && !isSchema(made.value) ? followUpsOf(declaration, trusted.size > 0) : [];
    const changes = followUps.filter(
      (other) => !actsIn(other).every(({ path }) => packageAlong(module, path) && !isObjectOfPackage(made.value)),
    );
    if (changes.length > 0) made = attempt(declaration, changes, trusted);
    if (
      [...made.trial.notes.sources].some((source, at) => at > 0 && unsteadyCode.test(source)) &&
      !isSchema(made.value)
    ) {
      throw new Unfollowable(`${name} may depend on the time or on chance`);
    }
    // The trial's own result may hold tripwires, so tasks get the declaration instead.
    if (isObject(made.value) && made.trial.notes.isFenced) chosen.add(made.value);
    return made.value;
  });
  if (isObject(value)) declarations.set(value, declaration);
  evaluated.set(declaration, value);
  return value;
};

/** Plain data that is passed to a package, as in `Decimal.set(options)`, is read and not changed. */
function isObjectOfPackage(value: unknown): boolean {
  return !Array.isArray(value) && Object.getPrototypeOf(value) !== Object.prototype;
}

/** One action captures the same object many times, and the program cannot change it in between. */
function verdictOn(value: object, declaration: Declaration): Made | Unfollowable {
  if (!verdicts) {
    verdicts = new Map();
    queueMicrotask(forgetVerdicts);
  }
  const known = verdicts;
  if (!known.has(value)) {
    try {
      known.set(value, verify(value, declaration));
    } catch (error) {
      if (!(error instanceof Unfollowable)) throw error;
      known.set(value, error);
    }
  }
  return known.get(value) as Made | Unfollowable;
}

function forgetVerdicts(): void {
  verdicts = undefined;
}

/** The top-level declaration that made the value at a link of the way from a task's function. */
function declarationAt(trail: readonly Link[], at: number): Declaration | undefined {
  const { value, step } = trail[at];
  if (!isObject(value)) return undefined;
  if (declarations.has(value)) return declarations.get(value);
  const before = trail[at - 1]?.step;
  const member = typeof step === "string" ? step : undefined;
  const site = step instanceof Variable ? step.site : member && before instanceof Variable ? before.site : undefined;
  const top = site && moduleOfScript(site.script);
  let found: Declaration | undefined;
  if (top) {
    const offset = top.offsetOf(site.location);
    const module = moduleAt(top, offset);
    const statement = module.statementAt(offset);
    const uses = statement && module.usage(statement).names.get(site.name)?.uses;
    const isTopLevel = uses?.some(({ start }) => start >= offset && start < offset + site.length);
    const named = isTopLevel ? module.find(site.name) : undefined;
    const isNamespace = named && importIn(module, named.value) && importedName(named) === undefined && !named.pattern;
    if (named && (member === undefined || isNamespace)) found = originOf(named, member);
  }
  if (found && !importIn(found.module, found.value)) return found;
  // Another of the program's CommonJS modules may export it.
  for (const module of site || member ? programModules() : []) {
    const exports = module.script.isModule && !module.key ? undefined : exportsOf(module);
    if (exports === value) return module.declarations.get("exports");
    const key = isObject(exports)
      ? Object.keys(exports).find((each) => Reflect.get(exports, each) === value)
      : undefined;
    const exported = key === undefined ? undefined : exportedAs(module, key);
    if (exported && !importIn(module, exported.value)) return exported;
  }
  return undefined;
}

export const remaker: Remaker = {
  choose(trail) {
    programModules();
    let failure: { at: number; reason: string } | undefined;
    for (let at = trail.length - 1; at >= 0; at--) {
      const declaration = declarationAt(trail, at);
      const node = declaration?.value;
      if (!declaration || !node || isFunctionNode(node) || node.type.startsWith("Class")) continue;
      const { module } = declaration;
      const isMade = eagerCalls(node).some((call) => !/^__name\d*\(/.test(module.textOf(call)));
      const value = trail[at].value as object;
      if (!isMade || underWay.has(declaration)) continue;
      const verdict = verdictOn(value, declaration);
      if (verdict instanceof Unfollowable) {
        const reason = `Nor can a task make it again from ${module.placeOf(declaration.statement)}, because ${verdict.message}.`;
        failure ??= { at, reason };
      } else if (!chosen.has(value)) {
        declarations.set(value, declaration);
        chosen.add(value);
        return true;
      }
    }
    return failure;
  },

  remake(value, isTrial): Remaking | undefined {
    const declaration = chosen.has(value) ? declarations.get(value) : undefined;
    const verdict = declaration && !underWay.has(declaration) ? verdictOn(value, declaration) : undefined;
    if (!declaration || !verdict || verdict instanceof Unfollowable) return undefined;
    if (isTrial) return { ...verdict.trial, key: undefined, version: "" };
    if (!verdict.real) {
      const real = guarded(declaration, () => captureReplica(verdict.make));
      // Accumulators and broadcasts belong to one task, so an object that holds one is made in each.
      const key = real.notes.hasSharedVariables
        ? undefined
        : `${declaration.module.script.id} ${declaration.statement.start} ${declaration.name}`;
      verdict.real = { ...real, key, version: createHash("sha256").update(real.bytes).digest("base64url") };
    }
    return verdict.real;
  },
};
