import { fromLinuxPath, withSlashes } from "../../util/platform.js";

interface EvaluatedModule {
  readonly file: string;
  readonly url: string;
  readonly exports?: unknown;
}

interface WorkerState {
  readonly evaluatedModules?: { readonly idToModuleMap: Map<string, EvaluatedModule> };
}

/** A module that Vitest has run, by its file or by the name to which Vitest rewrote an import of it. */
export function vitestModule(name: string): EvaluatedModule | undefined {
  const state: WorkerState | undefined = Reflect.get(globalThis, "__vitest_worker__");
  const modules = [...(state?.evaluatedModules?.idToModuleMap.values() ?? [])].filter(({ exports }) => exports);
  const path = withSlashes(fromLinuxPath(name.replace(/^\/@fs|\?.*$/g, "")));
  return (
    modules.find(({ file, url }) => url === name || file === path) ??
    modules.find(({ file }) => path.startsWith("/node_modules/") && file.endsWith(path))
  );
}
