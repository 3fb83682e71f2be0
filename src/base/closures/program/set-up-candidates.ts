import type { AnyNode } from "acorn";
import { ancestor } from "acorn-walk";
import { usageOf } from "../source/free-names.js";
import { type Import, importIn, originOf, packageOfImport } from "./imports.js";
import { type ProgramModule, programModules } from "./modules.js";
import { type Act, actsIn, eagerCalls, isFunctionNode, keyOf, pathOfNode, stringOf, Unfollowable } from "./nodes.js";
import { classNodeOf, importedValue, packageAlong } from "./replica.js";

/** Code of the program's that may set a package up. */
export interface Candidate {
  readonly module: ProgramModule;
  readonly statement: AnyNode;
  /** What would be run again. */
  readonly node: AnyNode;
  readonly packages: ReadonlySet<string>;
  /** An import, which `isBare` if it is there only for its effect. */
  readonly imported?: Import;
  readonly isBare?: boolean;
  /** One decorator of a class or of a member. */
  readonly decoration?: Decoration;
  /** An assignment that calls nothing. */
  readonly onlyStores?: boolean;
  /** It acts only through functions, whose own lines are the ones to warn of. */
  readonly isIndirect?: boolean;
  readonly isInFunction?: boolean;
  /** In a function that is passed to something which may run it in a task. */
  readonly isInCallback?: boolean;
  readonly usesLocals?: boolean;
}

interface Decoration {
  readonly className: string;
  readonly classSource: string;
  readonly isStatic: boolean;
  readonly member: string | undefined;
}

const found = new WeakMap<ProgramModule, Candidate[]>();
const changesDefaults = /^(set|config|configure|extend|use|locale|(set|update|define)(Default|Locale)\w*)$/;
const runsOnDriver = /^(before\w*|describe|test|it|then|forEach|action)$/;

function packageAt(module: ProgramModule, statement: AnyNode, node: AnyNode, path: readonly string[]): string[] {
  if (!module.find(path[0])) return [];
  const uses = module.usage(statement).names.get(path[0])?.uses ?? [];
  if (!uses.some(({ start }) => start >= node.start && start < node.end)) return [];
  try {
    return [packageAlong(module, path) ?? []].flat();
  } catch (error) {
    if (!(error instanceof Unfollowable)) return [];
    // The import is known by its text alone, which is enough for a warning.
    const declaration = originOf(module.find(path[0]) as never, path[1]);
    const imported = importIn(declaration.module, declaration.value);
    return [(imported && packageOfImport(imported)) ?? []].flat();
  }
}

/** Every compiler writes experimental decorators as `helper([decorators], Class.prototype, "member", …)`. */
function decorationsIn(module: ProgramModule, statement: AnyNode): Candidate[] {
  return eagerCalls(statement).flatMap((call) => {
    const [list, target, key] = call.type === "CallExpression" ? call.arguments : [];
    const [className, side] = (list?.type === "ArrayExpression" && target && pathOfNode(target)) || [];
    let declaration = className === undefined ? undefined : module.find(className);
    if (declaration?.value?.type === "Identifier") declaration = module.find(declaration.value.name);
    const classNode = declaration && classNodeOf(declaration);
    if (!classNode || list.type !== "ArrayExpression" || statement.type !== "ExpressionStatement") return [];
    const decoration = { className, classSource: module.textOf(classNode), isStatic: !side, member: stringOf(key) };
    return list.elements.toReversed().flatMap((node) => {
      const path = node && pathOfNode(node.type === "CallExpression" ? node.callee : node);
      if (!path) return [];
      return { module, statement, node, decoration, packages: new Set(packageAt(module, statement, node, path)) };
    });
  });
}

function importsIn(module: ProgramModule, statement: AnyNode): Candidate[] {
  const parts = statement.type === "VariableDeclaration" ? statement.declarations : [statement];
  return parts.flatMap((part) => {
    const imported = importIn(module, part.type === "VariableDeclarator" ? (part.init ?? undefined) : part);
    const root = imported && packageOfImport(imported);
    if (!root) return [];
    const name = part.type === "VariableDeclarator" ? (keyOf(part.id) ?? "") : undefined;
    // A compiler gives even a bare import a variable.
    const isUnused = name !== undefined && /^(import_|__vi)/.test(name) && module.text.split(name).length === 2;
    const isBare = part.type === "ImportDeclaration" ? part.specifiers.length === 0 : name === undefined || isUnused;
    return { module, statement, node: statement, packages: new Set([root]), imported, isBare };
  });
}

function isInTaskCallback(statement: AnyNode, node: AnyNode): boolean {
  let isInside = false;
  ancestor(statement, {
    CallExpression({ callee, arguments: given }) {
      const callback = given.find((each) => isFunctionNode(each) && each.start <= node.start && node.end <= each.end);
      const name = keyOf(callee.type === "MemberExpression" ? callee.property : callee) ?? pathOfNode(callee)?.at(-1);
      isInside ||= callback !== undefined && !runsOnDriver.test(name ?? "") && !name?.startsWith("__");
    },
  });
  return isInside;
}

function innerCandidate(module: ProgramModule, statement: AnyNode, { node }: Act, packages: string[]): Candidate {
  const outer = module.usage(statement).names;
  const { names } = usageOf({ type: "ExpressionStatement", expression: node, start: 0, end: 0 } as AnyNode);
  const usesLocals = [...names].some(
    ([name, { uses }]) => !outer.get(name)?.uses.some(({ start }) => start === uses[0].start),
  );
  const isInCallback = isInTaskCallback(statement, node);
  return { module, statement, node, packages: new Set(packages), isInFunction: true, isInCallback, usesLocals };
}

/** The packages that are set up inside the program's function at this path, or inside those that it calls. */
function packagesBehind(module: ProgramModule, path: readonly string[], seen: Set<AnyNode>): string[] {
  const named = module.find(path[0]);
  if (!named) return [];
  let declaration = originOf(named, path[1]);
  if (importIn(declaration.module, declaration.value)) {
    const source = attempt(() =>
      String(path.slice(1).reduce((value, key) => Object(value)[key], importedValue(named)?.value)),
    );
    const home = programModules().flatMap((other) => [...other.declarations.values()]);
    declaration =
      home.find((each) => each.name === path.at(-1) && source && each.module.textOf(each.statement).includes(source)) ??
      declaration;
  } else if (declaration === named && path.length > 1) return [];
  const { module: home, statement } = declaration;
  if (seen.has(statement) || importIn(home, declaration.value)) return [];
  seen.add(statement);
  return actsIn(statement).flatMap((act) => {
    const direct = act.soundsLikeSetUp ? packageAt(home, statement, act.node, act.path) : [];
    return direct.length > 0 || act.isAssignment ? direct : packagesBehind(home, act.path, seen);
  });
}

function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** Set-up whose result is kept, as in `const Money = Decimal.set(…)`. Most calls like it only make a value. */
function keptSetUpIn(module: ProgramModule, statement: AnyNode): Candidate[] {
  const declared = "declaration" in statement ? statement.declaration : statement;
  const values = declared?.type === "VariableDeclaration" ? declared.declarations.map(({ init }) => init) : [declared];
  return values.flatMap((node) => {
    if (node?.type !== "CallExpression" || node.arguments.length === 0) return [];
    const path = pathOfNode(node.callee);
    const packages =
      path && changesDefaults.test(path[path.length - 1]) ? packageAt(module, statement, node, path) : [];
    return packages.length > 0 ? { module, statement, node, packages: new Set(packages), isIndirect: true } : [];
  });
}

/** The packages that a statement hands to other code, as in `configure(Decimal)` or `plugIns.forEach(dayjs.extend)`. */
function packagesPassed(module: ProgramModule, statement: AnyNode): string[] {
  if (statement.type !== "ExpressionStatement" || statement.expression.type !== "CallExpression") return [];
  const { callee, arguments: given } = statement.expression;
  return given.flatMap((node) => {
    const path = pathOfNode(node);
    const isPassed = path && (callee.type !== "MemberExpression" || changesDefaults.test(path[path.length - 1]));
    return isPassed ? packageAt(module, statement, node, path) : [];
  });
}

function candidatesOf(module: ProgramModule, statement: AnyNode): Candidate[] {
  const special = [...importsIn(module, statement), ...decorationsIn(module, statement)];
  if (special.length > 0) return special;
  const [direct, indirect, inner]: [string[], string[], Candidate[]] = [[], [], []];
  const acts = actsIn(statement);
  for (const act of acts) {
    // In the shell, a call is made to see its result.
    if ((act.isInFunction || module.shellVariables) && !act.soundsLikeSetUp) continue;
    const packages = packageAt(module, statement, act.node, act.path);
    if (packages.length === 0) {
      if (!act.isInFunction && !act.isAssignment) indirect.push(...packagesBehind(module, act.path, new Set()));
    } else if (act.isInFunction) {
      inner.push(innerCandidate(module, statement, act, packages));
      indirect.push(...packages);
    } else direct.push(...packages);
  }
  if (/Declaration$/.test(statement.type)) return [...keptSetUpIn(module, statement), ...inner];
  const packages = new Set([...direct, ...indirect, ...packagesPassed(module, statement)]);
  if (packages.size === 0) return inner;
  const onlyStores =
    acts.every(({ isAssignment }) => isAssignment) &&
    eagerCalls(statement).every(
      (call) =>
        "callee" in call && /^(Number|String|parseInt|__name\d*|Object,assign)$/.test(String(pathOfNode(call.callee))),
    );
  return [{ module, statement, node: statement, packages, onlyStores, isIndirect: direct.length === 0 }, ...inner];
}

export function candidatesIn(module: ProgramModule): Candidate[] {
  if (!found.has(module)) {
    const wrappers = new Set([...module.wrapped.keys()].map((name) => module.find(name)?.statement));
    const own = module.key?.startsWith("external:") ? [] : module.statements.filter((each) => !wrappers.has(each));
    found.set(
      module,
      own.flatMap((statement) => candidatesOf(module, statement)),
    );
  }
  return found.get(module) as Candidate[];
}
