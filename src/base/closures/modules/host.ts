import Module from "node:module";
import { runInThisContext } from "node:vm";

/** Node's own module system. Where Jest runs ES modules, it loads Spindle too, and `node:module` is its imitation. */
export const HostModule: typeof Module = runInThisContext("process").getBuiltinModule("node:module");

export const isSandboxed: boolean = HostModule !== Module;

/** The exports of an ES module with this text. If Node has run that file, they are those of the running instance. */
export function evaluateModule(file: string, text: string): Record<string, unknown> {
  const module = new HostModule(file) as Module & { _compile(text: string, file: string, format: "module"): void };
  module._compile(text, file, "module");
  return module.exports;
}
