import { basename, dirname, isAbsolute, join } from "node:path";
import { pathToFileURL } from "node:url";
import { Kind, type Reference } from "../format.js";
import { assignClassId, knownClassId } from "../identities.js";
import { inspectFunction, internalSlots, type Location, type Scope, type Script, scriptById } from "../inspector.js";
import { isStandardGlobal } from "../modules/globals.js";
import { packageRootOf } from "../modules/loading.js";
import { isObject, searchExports } from "../modules/references.js";
import { generate, importMetaName, importName, thisName } from "../source/code.js";
import { isEngineFile, isEngineState } from "../source/engine-code.js";
import type { FreeName } from "../source/free-names.js";
import { codeFor } from "../source/origins.js";
import { isNative, type Syntax, sourceOf, syntaxOf } from "../source/syntax.js";
import {
  addedKeys,
  checkTravels,
  definitionArgumentsOf,
  errorAround,
  homeOf,
  isClassLike,
  isObjectPrototype,
  thisAmong,
} from "./function-parts.js";
import { type Graph, Refusal, type Site, Synthetic, Variable } from "./graph.js";
import { fileOfRequire, isRequire, loadAhead, packagesNamed } from "./loaders.js";
import type { Notes } from "./notes.js";
import { createInTask, writeRecord } from "./objects.js";
import { isAddedByProgram, nameOf } from "./prototypes.js";
import { type Binding, Bindings, namedMembers, shownName } from "./variables.js";
import { warnOfLostWrites, warnOfProcess } from "./warnings.js";

/** A function whose variables have been found. Its node is finished once it is known which of them are shared. */
interface Found {
  readonly fn: object;
  readonly syntax: Syntax;
  readonly variables: Map<string, { readonly slot: number; readonly binding?: Binding }>;
  readonly finish: (code: object, slots: number[]) => void;
}

interface Surroundings {
  readonly location: Location;
  readonly scopes: Scope[];
  readonly file: string;
}

/** The part of a capture's mode that concerns functions. */
interface FunctionMode {
  readonly label: string;
  readonly isDriver: boolean;
  readonly isReplica?: boolean;
  fence?(reference: Reference): object | undefined;
  noteWitness?(scriptId: string, fn: object): void;
}

const globalScope: Scope = { description: "Global", object: globalThis as unknown as Record<string, unknown> };

/** Writes the functions of one capture. */
export class FunctionWriter {
  private readonly found: Found[] = [];
  private readonly bindings = new Bindings();
  private readonly namespaces = new Map<object, { node: Synthetic; members: Map<string, unknown>; id: number }>();

  /** Whether the function that was written last is a package's closure. */
  wasOfPackage = false;
  private readonly label: string;
  private readonly isDriver: boolean;

  constructor(
    private readonly graph: Graph,
    private readonly notes: Notes,
    private readonly mode: FunctionMode,
  ) {
    this.label = mode.label;
    this.isDriver = mode.isDriver;
  }

  /** Returns a reference instead, if the function turns out to have one. */
  write(id: number, fn: object): Reference | undefined {
    const { graph } = this;
    const source = sourceOf(fn);
    this.wasOfPackage = false;
    const classId = knownClassId(fn);
    if (classId !== undefined && !this.isDriver) {
      graph.begin(id, Kind.knownClass);
      graph.putAtom(classId);
      return undefined;
    }
    if (isNative(source)) {
      if (isObjectPrototype(Object.getPrototypeOf(fn))) return ["global", "", "Function", "prototype"];
      // A built-in class of another realm, such as a `vm` context, becomes this realm's.
      const isForeignGlobal = !(fn instanceof Function) && isStandardGlobal(nameOf(fn));
      return isForeignGlobal ? ["global", "", nameOf(fn)] : void this.writeBound(id, fn);
    }
    const syntax = syntaxOf(source);
    if (!syntax) throw new Refusal("a function whose syntax Spindle cannot read. Compile it for Node 20.");
    const isClass = classId !== undefined || isClassLike(fn, syntax);
    const usesItsModule = syntax.imports.length + syntax.importMetas.length > 0;
    let around: Surroundings | undefined;
    if (isClass || syntax.names.size > 0 || usesItsModule || syntax.borrowedThis.length > 0) {
      const { location, scopes } = inspectFunction(fn);
      const script = scriptById((location as Location).scriptId);
      around = { location: location as Location, scopes: [...scopes, globalScope], file: script.file };
      const reference = searchExports(fn, script);
      if (reference && !(this.mode.isReplica && isAddedByProgram(fn, reference))) return reference;
      if (script.file.startsWith("node:")) return this.writeNodeFunction(id, fn, scopes);
      this.note(fn, script, isClass);
    }
    if (!around || !(isEngineFile(around.file) || this.wasOfPackage)) this.notes.sources.add(source);
    try {
      checkTravels(fn, syntax);
      this.writeByValue(id, fn, syntax, isClass, around);
    } catch (error) {
      // Advice on how to rewrite the function is of no use to someone who did not write it.
      const root = error instanceof Refusal && around && !isEngineFile(around.file) && packageRootOf(around.file);
      if (!root) throw error;
      throw new Refusal(`a function inside the package ${basename(root)}, which cannot be copied. ${createInTask}`);
    }
    return undefined;
  }

  private note(fn: object, { id, file }: Script, isClass: boolean): void {
    if (isEngineFile(file)) return;
    const root = packageRootOf(file);
    this.wasOfPackage = root !== undefined;
    if (root) return void this.notes.packages.add(root);
    this.mode.noteWitness?.(id, fn);
    if (isClass) this.notes.classes.add(fn);
  }

  /** A standard global does not travel, unless the mode puts something in its place. */
  private globalSubstitute(name: string, { members }: FreeName): object | undefined {
    if (name === "process" && members && [...members].every((key) => /^(env|platform|versions?)$/.test(key))) return;
    const reference: Reference = ["global", "", name];
    if (this.mode.isReplica) this.notes.references.add(reference);
    const substitute = this.mode.fence?.(reference);
    this.notes.isFenced ||= substitute !== undefined;
    return substitute;
  }

  private writeByValue(
    id: number,
    fn: object,
    syntax: Syntax,
    isClass: boolean,
    around: Surroundings | undefined,
  ): void {
    const { graph } = this;
    const definitionArguments = definitionArgumentsOf(fn, syntax);
    const home = syntax.usesSuper ? Object.getPrototypeOf(homeOf(fn, graph.holders())) : undefined;
    const variables = around ? this.findVariables(syntax, around) : new Map();
    graph.begin(id, Kind.function);
    const fillIn = graph.reserve(2 + variables.size);
    graph.putAtom(isClass && this.isDriver ? assignClassId(fn) : undefined);
    graph.putAtom(nameOf(fn));
    graph.put(syntax.hasComputedField ? 1 : 0);
    graph.putList(definitionArguments);
    graph.putValue(home);
    const parent = Object.getPrototypeOf(fn);
    graph.putValue(isClass && syntax.form !== "class" && parent !== Function.prototype ? parent : undefined);
    graph.putProperties(fn, addedKeys(fn, syntax, "function"));
    const prototype = isClass ? Reflect.get(fn, "prototype") : undefined;
    graph.put(isObject(prototype) ? 1 : 0);
    if (isObject(prototype)) {
      graph.putValue(Object.getPrototypeOf(prototype));
      graph.putProperties(prototype, addedKeys(prototype, syntax, "prototype"));
    }
    const finish = (code: object, slots: number[]): void => fillIn([graph.sharedAtom(code), slots.length, ...slots]);
    this.found.push({ fn, syntax, variables, finish });
  }

  private findVariables(syntax: Syntax, { location, scopes, file }: Surroundings): Found["variables"] {
    const variables: Found["variables"] = new Map();
    const isEngine = isEngineFile(file);
    const script = scriptById(location.scriptId);
    const siteOf = (name: string): Site => ({ script, location, name, length: syntax.text.length });
    const isWarnedOf =
      this.isDriver && !this.mode.isReplica && !isEngine && !packageRootOf(file) && !isModuleWrapper(syntax);
    const instances = new Map<number, object>();
    const add = (name: string, value: unknown, binding?: Binding): void => {
      variables.set(name, {
        slot: this.graph.slot(value, new Variable(shownName(name, value), isEngine, siteOf(name))),
        binding,
      });
    };
    for (const [name, use] of syntax.names) {
      const depth = scopes.findIndex((scope) => name in scope.object);
      if (isWarnedOf && name === "process") warnOfProcess(this.label, use, syntax.text);
      if (depth < 0) continue;
      if (scopes[depth] === globalScope && isStandardGlobal(name)) {
        const substitute = this.globalSubstitute(name, use);
        if (substitute) add(name, substitute);
        continue;
      }
      if (isEngine && scopes[depth].description === "Module" && isEngineState(file, name)) {
        throw new Error(
          `${this.label} would copy Spindle's variable ${name}. The function that uses it needs shipByName.`,
        );
      }
      const binding = this.bindings.bind(location, scopes, depth, name, instances);
      binding.isAssigned ||= use.assigned;
      if (isWarnedOf)
        warnOfLostWrites(this.label, shownName(name) || [...(use.members ?? [name])].join(), use, binding.value);
      add(name, this.substitute(siteOf(name), binding.value, use), binding);
    }
    if (syntax.borrowedThis.length > 0) add(thisName, errorAround(syntax, this.graph.holders()) ?? thisAmong(scopes));
    if (syntax.imports.length > 0) {
      add(
        importName,
        this.loader(
          Kind.import,
          file,
          syntax.imports.flatMap(({ specifier }) => specifier ?? []),
        ),
      );
    }
    if (syntax.importMetas.length > 0) {
      add(importMetaName, { url: pathToFileURL(file).href, filename: file, dirname: dirname(file) });
    }
    return variables;
  }

  /** What travels for a variable that stands for a module, or for a way to load one. */
  private substitute(site: Site, value: unknown, use: FreeName): unknown {
    const {
      name,
      script: { file },
    } = site;
    if (name === "__vite_ssr_dynamic_import__") return this.loader(Kind.import, file, use.literalArguments, true);
    if (isRequire(value)) return this.loader(Kind.require, fileOfRequire(value) ?? file, use.literalArguments);
    const named = namedMembers(name, value, use);
    if (!named) return value;
    const { graph } = this;
    let namespace = this.namespaces.get(value as object);
    if (!namespace) {
      const node = new Synthetic(() => {});
      const id = graph.slot(node, new Variable(shownName(name), isEngineFile(file), site)) >> 2;
      namespace = { node, members: new Map(), id };
      this.namespaces.set(value as object, namespace);
    }
    const { current } = graph;
    graph.current = namespace.id;
    for (const key of named) {
      if (namespace.members.has(key)) continue;
      namespace.members.set(key, Reflect.get(value as object, key));
      graph.slot(namespace.members.get(key), key);
    }
    graph.current = current;
    return namespace.node;
  }

  private loader(kind: number, script: string, specifiers: Iterable<string>, isVite = false): object {
    const fenced = this.mode.fence?.(["global", "", "process"]);
    this.notes.isFenced ||= fenced !== undefined;
    if (fenced) return fenced;
    this.notes.loadsModules = true;
    const file = isAbsolute(script) ? script : join(process.cwd(), "index.js");
    for (const root of packagesNamed(file, specifiers)) this.notes.packages.add(root);
    const loaded = loadAhead(file, specifiers, isVite ? "vite" : kind === Kind.import ? "import" : "require");
    return new Synthetic(() => {
      this.graph.begin(this.graph.current, kind);
      this.graph.putAtom(file);
      this.graph.putValue(loaded);
    });
  }

  private writeBound(id: number, fn: object): void {
    const { graph } = this;
    const [target, receiver, values] = internalSlots(fn, "[[TargetFunction]]", "[[BoundThis]]", "[[BoundArgs]]");
    if (!target) throw new Refusal(`a native function, which cannot be sent to a task. ${createInTask}`);
    graph.begin(id, Kind.bound);
    graph.putValue(target);
    graph.putValue(receiver, new Variable("this", false));
    graph.putList(Array.from(values as unknown[]));
    graph.putProperties(fn, Object.keys(fn));
  }

  /** A function that Node made while running, and does not export. */
  private writeNodeFunction(id: number, fn: object, scopes: Scope[]): undefined {
    const original = scopes[0]?.object.original;
    const isPromisified =
      Reflect.get(fn, Symbol.for("nodejs.util.promisify.custom")) === fn && typeof original === "function";
    if (isRequire(fn)) {
      const loader = this.loader(Kind.require, fileOfRequire(fn) ?? "", []);
      this.graph.begin(id, Kind.alias);
      this.graph.putValue(loader);
    } else if (isPromisified) {
      this.graph.begin(id, Kind.promisified);
      this.graph.putValue(original);
    } else {
      throw new Refusal(`a function internal to Node, which cannot be sent to a task. ${createInTask}`);
    }
    return undefined;
  }

  /** Call when every node has been visited. It reaches no new value. */
  finish(): void {
    const { graph } = this;
    const cellSlots = new Map<Binding, number>();
    const cellFor = (binding: Binding): number => {
      if (!cellSlots.has(binding)) {
        cellSlots.set(
          binding,
          graph.slot(new Synthetic(() => writeRecord(graph, graph.current, new Map([["value", binding.value]])))),
        );
      }
      return cellSlots.get(binding) as number;
    };
    for (const { id, members } of this.namespaces.values()) writeRecord(graph, id, members);
    for (const { fn, syntax, variables, finish } of this.found) {
      const cells: string[] = [];
      const slots = Array.from(variables, ([name, { slot, binding }]) => {
        if (!binding?.isAssigned || binding.users < 2) return slot;
        cells.push(name);
        return cellFor(binding);
      });
      const generated = generate(
        syntax,
        [...variables.keys()],
        cells,
        syntax.needsSloppyMode || Object.hasOwn(fn, "caller"),
      );
      finish(codeFor(fn, generated), slots);
    }
  }
}

/** The functions with which esbuild runs a bundled module once. */
function isModuleWrapper({ text }: Syntax): boolean {
  return /^.{0,40}(function __(require|init)\d*\(\)|"[^"]+\.[cm]?[jt]sx?"\()/.test(text);
}
