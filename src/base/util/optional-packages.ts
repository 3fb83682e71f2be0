import { createRequire } from "node:module";
import { isAbsolute, join } from "node:path";
import { SpindleError } from "./errors.js";

export const s3Package = "@aws-sdk/client-s3";

/** A bundled program leaves its own `require` under this global symbol. */
export const programRequireKey = "spindle.programRequire";

/** `purpose` is what needs the package, for the error that says how to install it. */
export type PackageLoader = (name: string, purpose: string) => Promise<unknown>;

/** The main file of a package that users install themselves: beside the program, or else beside Spindle. */
export function locateOptionalPackage(name: string, purpose: string): string {
  const bundled: NodeJS.Require | undefined = Reflect.get(globalThis, Symbol.for(programRequireKey));
  const script = isAbsolute(process.argv[1] ?? "") ? [process.argv[1]] : [];
  const others = [...script, import.meta.url, join(process.cwd(), "program")].map((place) => createRequire(place));
  for (const load of bundled ? [bundled, ...others] : others) {
    try {
      return load.resolve(name);
    } catch {
      // The next place may have it.
    }
  }
  const inContainer = process.env.CONTAINER_ID
    ? `\nIf it is installed, add import "${name}" so that it is shipped.`
    : "";
  throw new SpindleError(
    `${purpose} needs a package. Install it beside your program: npm install ${name}${inContainer}`,
  );
}

export const loadOptionalPackage: PackageLoader = async (name, purpose) =>
  createRequire(import.meta.url)(locateOptionalPackage(name, purpose));
