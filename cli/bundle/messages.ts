import { relative, resolve } from "node:path";
import type { Message } from "esbuild";
import { packageNameOf } from "../../src/base/closures/modules/package-tree.js";
import { SpindleError } from "../../src/base/util/errors.js";

const mostShown = 5;

function describe({ text, location }: Message, folder: string): string {
  const missing = /^Could not resolve "([^./][^"]*)"/.exec(text)?.[1];
  const advice = missing ? `. Install it with: npm install ${packageNameOf(missing)}` : "";
  if (!location) return text + advice;
  const { file, line, column, lineText } = location;
  const path = resolve(folder, file);
  const nearby = relative(process.cwd(), path);
  const excerpt =
    lineText.length > 200 ? "" : `\n  ${lineText}\n  ${lineText.slice(0, column).replace(/[^\t]/g, " ")}^`;
  return `${nearby.startsWith("..") ? path : nearby}:${line}:${column + 1}: ${text}${advice}${excerpt}`;
}

/** Turns esbuild's failure into a plain message. Any other error is returned as it is. */
export function plainFailure(error: unknown, folder: string): unknown {
  const messages = (error as { errors?: Message[] }).errors;
  if (!messages?.length) return error;
  const more = messages.length > mostShown ? `\nand ${messages.length - mostShown} more` : "";
  const shown = messages.slice(0, mostShown).map((message) => describe(message, folder));
  return new SpindleError(`The program does not compile.\n${shown.join("\n")}${more}`);
}
