import { isBuiltin } from "node:module";
import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import type { AnyNode } from "acorn";
import { onDemand } from "../../util/on-demand.js";
import { withSlashes } from "../../util/platform.js";
import { currentScripts, knownScripts, type Location, type Script, scriptTexts } from "../inspector.js";
import { importerEnding, packageRootOf } from "../modules/loading.js";
import { bundledModulesKey, findPackage } from "../modules/package-tree.js";
import { runnerRequire } from "../modules/references.js";
import { isEngineFile } from "../source/engine-code.js";
import { boundNames, type Usage, usageOf } from "../source/free-names.js";
import { type Position, pathOf, toSource } from "../source/source-maps.js";
import { eagerCalls, isFunctionNode, keyOf, pathOfNode, stringOf } from "./nodes.js";
import { runningShell, shellStatements } from "./shell.js";

/** A top-level name, and what gives it its value. */
export interface Declaration {
  readonly module: ProgramModule;
  readonly name: string;
  readonly statement: AnyNode;
  /** An expression, a function or class declaration, or an import declaration. */
  readonly value: AnyNode | undefined;
  /** The pattern that takes the name out of the value, if it is not the whole of it. */
  readonly pattern?: AnyNode;
  /** For a variable of the shell, whose value is always at hand. */
  readonly known?: { readonly value: unknown };
}

/** The top level of one of the program's files, in the form that its runner compiled it to. */
export class ProgramModule {
  readonly declarations = new Map<string, Declaration>();
  /** The files that a bundle wraps in a function, by the name of the variable that runs them. */
  readonly wrapped = new Map<string, ProgramModule>();
  shellVariables: Record<string, unknown> | undefined;
  private readonly usages = new Map<AnyNode, Usage>();
  private lineStarts: number[] | undefined;

  constructor(
    readonly script: Script,
    readonly text: string,
    readonly statements: readonly AnyNode[],
    readonly parent?: ProgramModule,
    /** What the bundle calls the file. */
    readonly key?: string,
  ) {
    for (const statement of statements) this.declare(statement, statement);
  }

  find(name: string): Declaration | undefined {
    const { shellVariables: variables } = this;
    if (variables && name in variables) {
      return { module: this, name, statement: this.statements[0], value: undefined, known: { value: variables[name] } };
    }
    return this.declarations.get(name) ?? this.parent?.find(name);
  }

  textOf({ start, end }: AnyNode): string {
    return this.text.slice(start, end);
  }

  /** What a statement takes from the top level, or from the globals. */
  usage(statement: AnyNode): Usage {
    if (!this.usages.has(statement)) this.usages.set(statement, usageOf(statement));
    return this.usages.get(statement) as Usage;
  }

  /** The statements that name a variable. */
  usersOf(name: string): AnyNode[] {
    return this.statements.filter((node) => this.textOf(node).includes(name) && this.usage(node).names.has(name));
  }

  offsetOf({ lineNumber, columnNumber }: Omit<Location, "scriptId">): number {
    this.lineStarts ??= [
      0,
      ...Array.from(this.text.matchAll(/\r\n|[\n\r\u2028\u2029]/g), (m) => m.index + m[0].length),
    ];
    const { startLine, startColumn } = this.script;
    return this.lineStarts[lineNumber - startLine] + columnNumber - (lineNumber === startLine ? startColumn : 0);
  }

  statementAt(offset: number): AnyNode | undefined {
    return this.statements.find(({ start, end }) => offset >= start && offset < end);
  }

  sourceOf(node: AnyNode): Position {
    const lines = this.text.slice(0, node.start).split("\n");
    const column = lines[lines.length - 1].length + 1;
    return toSource(this.script, { file: this.script.file, line: lines.length, column });
  }

  /** Such as `setup.ts:3`. */
  placeOf(node: AnyNode): string {
    const { file, line } = this.sourceOf(node);
    return `${basename(file)}:${line}`;
  }

  private declare(node: AnyNode | null | undefined, statement: AnyNode): void {
    const add = (name: string, value: AnyNode | undefined, pattern?: AnyNode, owner: ProgramModule = this): void =>
      void owner.declarations.set(name, { module: this, name, statement, value, pattern });
    if (node?.type === "ExportNamedDeclaration") this.declare(node.declaration, statement);
    else if (node?.type === "ExportDefaultDeclaration") {
      add("exports.default", node.declaration as AnyNode);
      this.declare(node.declaration as AnyNode, statement);
    } else if (node?.type === "ImportDeclaration") for (const { local } of node.specifiers) add(local.name, node);
    else if (node?.type === "FunctionDeclaration" || node?.type === "ClassDeclaration") {
      if (node.id) add(node.id.name, node);
    } else if (node?.type === "VariableDeclaration") {
      for (const { id, init } of node.declarations) {
        const file = wrappedFile(init);
        if (file && id.type === "Identifier") {
          this.wrapped.set(id.name, new ProgramModule(this.script, this.text, file.body, this, file.key));
        }
        for (const name of boundNames(id)) add(name, init ?? undefined, id.type === "Identifier" ? undefined : id);
      }
    } else if (node?.type === "ExpressionStatement" && node.expression.type === "AssignmentExpression") {
      const { left, right } = node.expression;
      const name = pathOfNode(left)?.join(".") ?? "";
      const [, exported] = /^(?:module\d*\.)?exports\d*(\.[^.]+)?$/.exec(name) ?? [undefined, null];
      if (exported !== null) add(`exports${exported ?? ""}`, right);
      // A bundle declares the variables of a wrapped ES module outside the wrapper.
      const hoisted = this.parent?.declarations.get(name);
      if (hoisted && !hoisted.value) add(name, right, undefined, this.parent);
    }
  }
}

function wrappedFile(init: AnyNode | null | undefined): { key: string | undefined; body: AnyNode[] } | undefined {
  if (init?.type !== "CallExpression" || !/^__(commonJS|esm)\d*$/.test(String(pathOfNode(init.callee)))) return;
  const method = init.arguments[0]?.type === "ObjectExpression" ? init.arguments[0].properties[0] : undefined;
  if (method?.type !== "Property" || method.value.type !== "FunctionExpression") return undefined;
  return { key: keyOf(method.key), body: method.value.body.body };
}

/** Looks inside the function in which tsx, Vitest or Jest runs a file. */
function unwrap(statements: readonly AnyNode[]): readonly AnyNode[] {
  const isPreamble = (node: AnyNode): boolean =>
    node.type === "EmptyStatement" ||
    (node.type === "ExpressionStatement" &&
      (node.expression.type === "Literal" ||
        (node.expression.type === "AssignmentExpression" && keyOf(node.expression.left) === "__filename")));
  const [only, ...others] = statements.filter((node) => !isPreamble(node));
  if (others.length > 0 || !only) return statements;
  if (only.type === "BlockStatement") return unwrap(only.body);
  let inner: AnyNode = only.type === "ExpressionStatement" ? only.expression : only;
  if (inner.type === "CallExpression" && inner.arguments.length === 0) inner = inner.callee;
  if (inner.type === "ObjectExpression" && inner.properties[0]?.type === "Property") inner = inner.properties[0].value;
  const isWrapper = inner.type === "FunctionExpression" || inner.type === "ArrowFunctionExpression";
  return isWrapper && "body" in inner ? unwrap([inner.body as AnyNode]) : statements;
}

const parsed = new Map<string, ProgramModule | undefined>();

export function isProgramFile(file: string): boolean {
  return isAbsolute(file) && !isEngineFile(file) && !packageRootOf(file) && !file.endsWith(importerEnding);
}

export function moduleOfScript(script: Script, texts?: ReadonlyMap<string, string>): ProgramModule | undefined {
  if (!isProgramFile(script.file) || runningShell()?.failed.has(script.file)) return undefined;
  if (!parsed.has(script.id)) {
    parsed.set(script.id, undefined);
    try {
      const text = (texts ?? scriptTexts([script.id])).get(script.id) ?? "";
      const { body } = onDemand("acorn").parse(text, {
        ecmaVersion: "latest",
        sourceType: script.isModule ? "module" : "script",
        allowReturnOutsideFunction: true,
        allowHashBang: true,
      });
      const input = shellStatements(body);
      const module = new ProgramModule(script, text, input ?? unwrap(body));
      module.shellVariables = input && runningShell()?.variables;
      parsed.set(script.id, module);
    } catch {
      // Its syntax is newer than the parser.
    }
  }
  return parsed.get(script.id);
}

/** The innermost module around an offset of a script. */
export function moduleAt(top: ProgramModule, offset: number): ProgramModule {
  return [...top.wrapped.values()].find((inner) => inner.statementAt(offset)) ?? top;
}

const withoutEnding = (file: string): string => withSlashes(file).replace(/(\/index)?(\.[cm]?[jt]sx?)?$/, "");

/** The loaded file of the program's that a specifier names. Nothing is ever loaded to find out. */
export function ownModule(from: ProgramModule, specifier: string, all = loadedModules()): ProgramModule | undefined {
  const isRelative = specifier.startsWith(".");
  const path = withoutEnding(isRelative ? resolve(dirname(from.script.file), specifier) : pathOf(specifier));
  // Vitest names files from the project's root, and a tsconfig's `paths` from an alias.
  const ending = /^(?:\/@fs\/[a-zA-Z]:|\/@fs|[a-zA-Z]:|[@~#][^/]*)?(\/.*)$/.exec(path)?.[1];
  const matches = all.filter(({ script }) => {
    const file = withoutEnding(script.file);
    return isRelative ? file === path : ending !== undefined && file.endsWith(ending);
  });
  return new Set(matches.map(({ script }) => script.file)).size === 1 ? matches.at(-1) : undefined;
}

const laterImport = /(?<![\w$.])(?:import|__vite_ssr_dynamic_import__)\(\s*(?:(["'])([^"']+)\1\s*[,)])?/g;

/** Whether a module has an `import()` that could load a file of the program's which is not loaded yet. */
function importsLater(module: ProgramModule, all: ProgramModule[]): boolean {
  return [...module.text.matchAll(laterImport)].some(([, , specifier]) => {
    if (specifier === undefined) return true;
    if (specifier === "./program.mjs" || isBuiltin(specifier) || packageRootOf(pathOf(specifier))) return false;
    const name = /^(@[^/]+\/)?\w[^/]*/.exec(specifier)?.[0];
    const root = name && findPackage(name, dirname(module.script.file))?.root;
    return !(root && packageRootOf(join(root, "package.json"))) && !ownModule(module, specifier, all);
  });
}

let listed: { known: number; required: number; modules: ProgramModule[]; mayGrow: boolean } | undefined;

function loadedModules(): ProgramModule[] {
  if (!listed) refreshModules(true);
  return listed?.modules ?? [];
}

/** Listing V8's scripts takes many milliseconds, so it is done only when the program may have loaded another. */
function refreshModules(namesPackages: boolean): void {
  const required = Object.keys(runnerRequire(process.execPath).cache).length;
  const isStale = !listed || listed.required !== required || (listed.mayGrow && namesPackages);
  const scripts = isStale ? currentScripts() : knownScripts();
  if (listed && scripts.length === listed.known) listed.required = required;
  else {
    const unread = scripts.filter(({ id, file }) => !parsed.has(id) && isProgramFile(file));
    const texts = scriptTexts(unread.map(({ id }) => id));
    const modules = scripts.flatMap((script) => moduleOfScript(script, texts) ?? []);
    const mayGrow = modules.some((module) => module.shellVariables || importsLater(module, modules));
    listed = { known: scripts.length, required, modules, mayGrow };
    inOrder = undefined;
  }
}

const starts = new WeakMap<ProgramModule, string[]>();

/** The specifiers and bundled wrappers that a module's top level names. */
function namesStartedBy(module: ProgramModule): string[] {
  const namesIn = (statement: AnyNode): string[] => {
    if ("source" in statement) return [stringOf(statement.source) ?? []].flat();
    if (isFunctionNode(statement)) return [];
    return eagerCalls(statement).flatMap((call) =>
      call.type === "CallExpression" ? (stringOf(call.arguments[0]) ?? keyOf(call.callee) ?? []) : [],
    );
  };
  if (!starts.has(module)) starts.set(module, module.statements.flatMap(namesIn));
  return starts.get(module) as string[];
}

let inOrder: { readonly bundled: number; readonly modules: ProgramModule[] } | undefined;

/** The program's modules that have started, each after those that it imports. */
export function programModules(namesPackages = true): ProgramModule[] {
  refreshModules(namesPackages);
  const bundled: { id: string }[] = Reflect.get(globalThis, Symbol.for(bundledModulesKey)) ?? [];
  if (inOrder?.bundled === bundled.length) return inOrder.modules;
  const all = loadedModules();
  const ordered = new Set<ProgramModule>();
  const seen = new Set<ProgramModule>();
  const visit = (module: ProgramModule | undefined): void => {
    if (!module || seen.has(module)) return;
    seen.add(module);
    for (const name of namesStartedBy(module)) {
      visit(/^[./]/.test(name) ? ownModule(module, name, all) : (module.parent ?? module).wrapped.get(name));
    }
    ordered.add(module);
  };
  all.forEach(visit);
  // These were imported while the program ran.
  for (const inner of all.flatMap(({ wrapped }) => [...wrapped.values()])) {
    if (bundled.some(({ id }) => id === inner.key)) visit(inner);
  }
  inOrder = { bundled: bundled.length, modules: [...ordered] };
  return inOrder.modules;
}
