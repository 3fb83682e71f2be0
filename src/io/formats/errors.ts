import { codeOf, messageOf, SpindleError } from "../../base/util/errors.js";
import { nearest } from "../../base/util/nearest.js";
import { showValue } from "../../base/values/show.js";

/** Another attempt of the same partition may commit, so this one has removed its files. */
export class CommitDeniedError extends SpindleError {
  override name = "CommitDeniedError";
}

/** A fault in a file's bytes, thrown by code that does not know the file. The reader adds the name. */
export class CorruptDataError extends Error {}

/** A code and not a class, so that it survives the way from an executor's main thread. */
export const corruptCode = "ECORRUPT";

export function corruptFile(path: string, reason: string): SpindleError {
  return Object.assign(new SpindleError(`${path} is truncated or corrupt: ${reason}.`), { code: corruptCode, path });
}

export function unreadable(localPath: string, error: unknown): SpindleError {
  const code = codeOf(error);
  const advice = code === "ENOENT" ? " On a cluster, a local path must exist on every node; use HDFS instead." : "";
  const message = `Cannot read ${localPath}: ${messageOf(error)}.${advice}`;
  return Object.assign(new SpindleError(message), { code, path: localPath });
}

export function overLimit(what: string, path: string, limit: number): SpindleError {
  return new SpindleError(
    `${what} in ${path} is longer than the limit of ${limit} bytes. ` +
      "If the file is sound and read in the right format, raise spindle.files.maxRecordSize.",
  );
}

export function checkChoice(option: string, value: unknown, choices: readonly string[]): void {
  if (value === undefined || choices.includes(value as string)) return;
  const words = choices.map((choice) => `"${choice}"`).join(", ");
  throw new SpindleError(`The option ${option} is ${showValue(value)}, but must be one of ${words}.`);
}

const flags = ["recursive", "hidden", "combine", "header", "trim", "bigint", "escapeFormulas", "bom", "overwrite"];

/** A misspelt option, or "false" for false, would otherwise change the result without a word. */
export function checkOptions(method: string, options: unknown, known: readonly string[]): void {
  if (typeof options !== "object" || options === null) {
    throw new SpindleError(`${method} takes an object of options, but was given ${showValue(options)}.`);
  }
  for (const [name, value] of Object.entries(options)) {
    if (!known.includes(name)) {
      const meant = nearest(name, known);
      const advice = meant ? `Did you mean ${meant}?` : `It takes ${known.join(", ")}.`;
      throw new SpindleError(`${method} has no option ${name}. ${advice}`);
    }
    if (flags.includes(name) && value !== undefined && typeof value !== "boolean") {
      throw new SpindleError(`The option ${name} is ${showValue(value)}, but must be true or false.`);
    }
  }
}

/** The file that is being read, as far as decoders need to know it. */
export interface LimitedFile {
  readonly path: string;
  readonly maxRecordSize: number;
}

/** Passes a length field only if it is safe to read that many bytes. */
export function checkLength(what: string, length: number, file: LimitedFile, bytesLeft = Infinity): number {
  if (length < 0 || length > bytesLeft) {
    const left = length < 0 ? "" : `, but only ${bytesLeft} are left`;
    throw new CorruptDataError(`${what.toLowerCase()} claims ${length} bytes${left}`);
  }
  if (length > file.maxRecordSize) throw overLimit(what, file.path, file.maxRecordSize);
  return length;
}
