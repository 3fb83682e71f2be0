let compiled = 0;

/**
 * Runs `body` as a strict function that sees `bindings` by name, and gives what it returns. The text must hold nothing
 * of the user's: pass names and values as bindings.
 */
export function compileCode<T>(body: string, bindings: Readonly<Record<string, unknown>> = {}): T {
  // V8 shares compiled code, and what it has learnt about the calls in it, between equal texts. Hence the number.
  const source = `"use strict"; // ${compiled++}\n${body}`;
  return new Function(...Object.keys(bindings), source)(...Object.values(bindings));
}

/** Keeps generated code by key, so that later tasks find it already optimized. When full, it starts afresh. */
export class CodeCache<T> {
  private readonly entries = new Map<string, T>();

  constructor(private readonly capacity: number) {}

  get(key: string, generate: () => T): T {
    let code = this.entries.get(key);
    if (code === undefined) {
      code = generate();
      if (this.entries.size >= this.capacity) this.entries.clear();
      this.entries.set(key, code);
    }
    return code;
  }
}
