import { realpathSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import type { AnyNode } from "acorn";
import { isSandboxed } from "../modules/host.js";
import { importNowFrom, isProgramSpecifier, packageRootOf } from "../modules/loading.js";
import { bundledModulesKey, findPackage, packageNameOf } from "../modules/package-tree.js";
import {
  indexLoadedModules,
  indexPackageExports,
  isObject,
  loadedModule,
  runnerRequire,
} from "../modules/references.js";
import { vitestModule } from "../modules/vitest.js";
import { pathOf } from "../source/source-maps.js";
import { type Declaration, ownModule, type ProgramModule } from "./modules.js";
import { keyOf, pathOfNode, stringOf, Unfollowable } from "./nodes.js";

/** An import, in any of the forms that runners compile one to. */
export interface Import {
  readonly from: ProgramModule;
  readonly specifier: string;
  readonly way: "import" | "require" | "vitest" | "bundled";
  /** Whether a compiler's helper supplies `default`, and if so whether it does even for a compiled ES module. */
  readonly interop?: "unlessEsModule" | "always";
}

export function importIn(from: ProgramModule, node: AnyNode | undefined): Import | undefined {
  if (node?.type === "ImportDeclaration") return { from, specifier: String(node.source.value), way: "import" };
  if (node?.type === "ExpressionStatement") return importIn(from, node.expression);
  if (node?.type === "AwaitExpression") return importIn(from, node.argument);
  if (node?.type !== "CallExpression") return undefined;
  const callee = pathOfNode(node.callee)?.at(-1) ?? "";
  const specifier = stringOf(node.arguments[0]);
  if (specifier !== undefined) {
    if (callee === "__vite_ssr_import__") return { from, specifier, way: "vitest" };
    return /^(_*require\d*|__spindleLoad)$/.test(callee) ? { from, specifier, way: "require" } : undefined;
  }
  if (/^_+(toESM|import(Default|Star)|interop_?require_?(default|wildcard))\d*$/i.test(callee)) {
    const inner = importIn(from, node.arguments[0]);
    return inner && { ...inner, interop: node.arguments.length > 1 ? "always" : "unlessEsModule" };
  }
  const wrapped = callee.startsWith("require_") ? (from.parent ?? from).wrapped.get(callee) : undefined;
  if (!wrapped?.key) return undefined;
  const external = wrapped.key.startsWith("external:") && importIn(from, wrapped.declarations.get("exports")?.value);
  return external || { from, specifier: wrapped.key, way: "bundled" };
}

/** The root of the installed package that is imported. */
export function packageOfImport({ from, specifier, way }: Import): string | undefined {
  if (way === "bundled" || isBuiltin(specifier) || /^spindle(\/|$)/.test(specifier)) return undefined;
  try {
    if (way === "vitest" && specifier.startsWith("/")) return packageRootOf(vitestModule(specifier)?.file ?? "");
    const path = pathOf(specifier);
    if (isProgramSpecifier(path)) {
      return path.includes("node_modules") ? packageRootOf(createRequire(from.script.file).resolve(path)) : undefined;
    }
    return packageRootOf(`${findPackage(packageNameOf(specifier), from.script.file)?.root}/`);
  } catch {
    return undefined;
  }
}

/** The running exports of one of the program's modules, where its runner keeps them. */
export function exportsOf(module: ProgramModule): unknown {
  if (module.key === undefined) return (loadedModule(module.script.file) ?? vitestModule(module.script.file))?.exports;
  const bundled: { id: string; exports: unknown }[] = Reflect.get(globalThis, Symbol.for(bundledModulesKey)) ?? [];
  return bundled.find(({ id }) => id === module.key)?.exports;
}

function load(imported: Import): unknown {
  const { from, specifier, way } = imported;
  const { file } = from.script;
  const require = runnerRequire(file);
  if (isBuiltin(specifier)) {
    return way === "require" ? require(specifier) : { ...require(specifier), default: require(specifier) };
  }
  if (way === "vitest") return vitestModule(specifier)?.exports;
  if (packageOfImport(imported) === undefined) {
    const wrappers = [...(from.parent ?? from).wrapped.values()];
    const own = way === "bundled" ? wrappers.find(({ key }) => key === specifier) : ownModule(from, specifier);
    if (own) return exportsOf(own);
    return specifier.endsWith(".json") && way === "require" ? require(specifier) : undefined;
  }
  if (way === "import") {
    const namespace = importNowFrom(file, specifier);
    // In a sandbox this has loaded Node's own instance, beside the program's.
    if (isSandboxed) indexLoadedModules();
    return namespace;
  }
  const exports = require(specifier);
  indexPackageExports(exports, realpathSync(require.resolve(specifier)));
  return exports;
}

/** What the import gave. One of the program's own files is never run for it. */
export function valueOfImport(imported: Import): unknown {
  let exports: unknown;
  try {
    exports = load(imported);
  } catch {
    // Reported below.
  }
  if (!isObject(exports)) throw new Unfollowable(`Spindle cannot follow its import of ${imported.specifier}`);
  const { interop } = imported;
  if (!interop || (interop === "unlessEsModule" && Reflect.get(exports, "__esModule"))) return exports;
  const target = exports;
  return new Proxy({}, { get: (_, key) => (key === "default" ? target : Reflect.get(target, key)) });
}

/** The export that an `import` statement binds to a name. Undefined stands for all of them. */
export function importedName({ name, value }: Declaration): string | undefined {
  if (value?.type !== "ImportDeclaration") return undefined;
  const part = value.specifiers.find(({ local }) => local.name === name);
  if (part?.type === "ImportSpecifier") return keyOf(part.imported);
  return part?.type === "ImportDefaultSpecifier" ? "default" : undefined;
}

/** The declaration behind an export of one of the program's modules. */
export function exportedAs(module: ProgramModule, name: string, depth = 0): Declaration | undefined {
  const through = (source: AnyNode, inner: string): Declaration | undefined => {
    const other = depth < 16 ? ownModule(module, stringOf(source) ?? "") : undefined;
    return other && exportedAs(other, inner, depth + 1);
  };
  for (const node of module.statements) {
    if (node.type !== "ExportNamedDeclaration") continue;
    const part = node.specifiers.find(({ exported }) => keyOf(exported) === name);
    const local = part && (keyOf(part.local) as string);
    if (local) return node.source ? through(node.source, local) : module.find(local);
  }
  const assigned = module.declarations.get(`exports.${name}`);
  if (assigned) return assigned.value?.type === "Identifier" ? module.find(assigned.value.name) : assigned;
  if (name === "default") return [...module.declarations.values()].find((each) => /_default_*$/.test(each.name));
  const stars = module.statements.flatMap((node) => (node.type === "ExportAllDeclaration" ? node.source : []));
  return module.declarations.get(name) ?? stars.map((source) => through(source, name)).find(Boolean);
}

/** Follows an `import` of one of the program's ES modules to the declaration that it names. */
export function originOf(declaration: Declaration, member?: string): Declaration {
  const { module, value } = declaration;
  const imported = value?.type === "ImportDeclaration" ? importIn(module, value) : undefined;
  const other = imported && !packageOfImport(imported) ? ownModule(module, imported.specifier) : undefined;
  const name = importedName(declaration) ?? member;
  const found = other?.script.isModule && name !== undefined ? exportedAs(other, name) : undefined;
  return found ? originOf(found) : declaration;
}
