import { createRequire } from "node:module";
import { version } from "./runtime.js";

interface Libraries {
  acorn: typeof import("acorn");
  pino: typeof import("pino");
}

const loaded: Partial<Libraries> = {};

/** A large library that many threads never use, and that is needed at once when it is. The build gives each a file. */
export function onDemand<Name extends keyof Libraries>(name: Name): Libraries[Name] {
  loaded[name] ??= createRequire(import.meta.url)(version === "unbuilt" ? name : `./${name}.cjs`);
  return loaded[name] as Libraries[Name];
}
