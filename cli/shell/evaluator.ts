import Module, { createRequire } from "node:module";
import { join } from "node:path";
import { importFrom, isProgramSpecifier } from "../../src/base/closures/modules/loading.js";
import { packageNameOf } from "../../src/base/closures/modules/package-tree.js";
import { announceShell } from "../../src/base/closures/program/shell.js";
import { messageOf, SpindleError } from "../../src/base/util/errors.js";
import type { Compiled } from "./compile.js";
import { ProgramFiles } from "./program-files.js";

type Exports = Record<string, unknown>;
type Bindings = readonly (readonly [local: string, imported: string])[];
type Compilable = Module & { _compile(text: string, file: string): void };

/** Runs inputs among one set of variables. They are not globals, so no name that the user picks can disturb the engine. */
export class Evaluator {
  readonly variables: Exports = Object.create(null);
  private readonly folder = process.cwd();
  private readonly files = new ProgramFiles(this.folder);
  private readonly failed = new Set<string>();
  private inputs = 0;

  constructor() {
    this.variables.require = createRequire(join(this.folder, "shell"));
    announceShell({ variables: this.variables, failed: this.failed });
  }

  /** Returns the function that runs the input and gives the value of its last expression. */
  prepare({ text, names }: Compiled): () => Promise<unknown> {
    for (const name of names) this.variables[name] ??= undefined;
    // As a module in the current folder, it finds that folder's packages, and Node applies its source map.
    const file = join(this.folder, `shell-${++this.inputs}.cjs`);
    const module = new Module(file) as Compilable;
    module._compile(text, file);
    return () =>
      module
        .exports(this.variables, (specifier: string, bindings: Bindings) => this.bind(specifier, bindings))
        .catch((error: unknown) => {
          this.failed.add(file);
          throw error;
        });
  }

  private async bind(specifier: string, bindings: Bindings): Promise<void> {
    const exports = await (isProgramSpecifier(specifier) ? this.files.import(specifier) : this.loadPackage(specifier));
    for (const [local, imported] of bindings) {
      const holder = imported in exports ? exports : Object(exports.default);
      if (imported === "*") this.variables[local] = exports;
      // A name that is missing may be a type. Using it as a value is an error then.
      else if (imported in holder) this.variables[local] = holder[imported];
    }
  }

  private async loadPackage(specifier: string): Promise<Exports> {
    try {
      return (await importFrom(join(this.folder, "shell"), new Map())(specifier)) as Exports;
    } catch (error) {
      const name = packageNameOf(specifier);
      if (!messageOf(error).startsWith(`Cannot find package '${name}'`)) throw error;
      throw new SpindleError(`There is no package ${name} in ${this.folder}. Install it with: npm install ${name}`);
    }
  }

  close(): void {
    this.files.close();
  }
}
