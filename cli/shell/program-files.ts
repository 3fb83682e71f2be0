import { existsSync, mkdtempSync, realpathSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { SpindleError } from "../../src/base/util/errors.js";
import { removeTemporary } from "../../src/base/util/platform.js";
import { bundleProgram, programName } from "../bundle/index.js";

function findProgramFile(path: string): string | undefined {
  const endings = ["", ".ts", ".js", "/index.ts", "/index.js"];
  const candidates = [...endings.map((ending) => path + ending), path.replace(/js$/, "ts")];
  return candidates.find((candidate) => existsSync(candidate) && statSync(candidate).isFile());
}

function changedAt(file: string): number | undefined {
  return statSync(file, { throwIfNoEntry: false })?.mtimeMs;
}

/**
 * The user's own files. Each is compiled by itself, so that all who import it share one instance and `instanceof`
 * holds between them. Once any has changed, the next import starts afresh.
 */
export class ProgramFiles {
  private readonly compiled = new Map<string, string>();
  private readonly times = new Map<string, number | undefined>();
  private scratch: string | undefined;

  /** `running` gives the modules that the process has in another form, and that must not be compiled again. */
  constructor(
    private readonly folder: string,
    private readonly running: Readonly<Record<string, () => Promise<object>>> = {},
  ) {}

  async import(specifier: string): Promise<Record<string, unknown>> {
    const entry = findProgramFile(resolve(this.folder, specifier));
    if (!entry) throw new SpindleError(`There is no file ${specifier} in ${this.folder}.`);
    if ([...this.times].some(([file, time]) => changedAt(file) !== time)) this.forget();
    try {
      return await import(await this.compile(realpathSync(entry)));
    } catch (error) {
      // Node remembers that a module failed, and would not run it again.
      this.forget();
      throw error;
    }
  }

  close(): void {
    if (this.scratch) removeTemporary(this.scratch);
  }

  private forget(): void {
    this.compiled.clear();
    this.times.clear();
  }

  private async standIn(file: string): Promise<string> {
    const exports = await this.running[file]();
    const key = `spindle.module ${file}`;
    Reflect.set(globalThis, Symbol.for(key), exports);
    return Object.keys(exports)
      .map((name) => JSON.stringify(name))
      .map(
        (name, at) =>
          `const _${at} = globalThis[Symbol.for(${JSON.stringify(key)})][${name}]; export { _${at} as ${name} };`,
      )
      .join("\n");
  }

  /** Returns the URL to import. */
  private async compile(start: string): Promise<string> {
    const pending: [entry: string, program: string][] = [];
    const locate = (file: string): string => {
      if (!this.compiled.has(file)) {
        this.scratch ??= mkdtempSync(join(tmpdir(), "spindle-shell-"));
        const program = join(mkdtempSync(join(this.scratch, "import-")), programName);
        this.compiled.set(file, pathToFileURL(program).href);
        pending.push([file, program]);
      }
      return this.compiled.get(file) as string;
    };
    const note = (file: string): void => void this.times.set(file, changedAt(file));
    const url = locate(start);
    for (const [entry, program] of pending) {
      if (Object.hasOwn(this.running, entry)) writeFileSync(program, await this.standIn(entry));
      else await bundleProgram({ entry, outFolder: dirname(program), selfContained: false, library: { locate, note } });
    }
    return url;
  }
}
