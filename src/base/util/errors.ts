/**
 * An expected failure. Its message names the cause and the fix, so the command prints it without a stack.
 *
 * @example
 * ```ts
 * await sc.textFile("no-such-file").count().catch((error) => error instanceof SpindleError); // => true
 * ```
 */
export class SpindleError extends Error {
  override name = "SpindleError";
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system error, such as "ENOENT". */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === "string" ? code : undefined;
}
