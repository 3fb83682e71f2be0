import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { type AsyncCompleter, type Completer, createInterface, type Interface } from "node:readline";
import { setImmediate } from "node:timers/promises";
import { messageOf } from "../../src/base/util/errors.js";
import { log } from "../../src/base/util/log.js";

export const interrupted: unique symbol = Symbol("interrupted");

const historySize = 1000;

/** Newest first, as readline keeps it. The file has the newest last. */
class History {
  private file: string;

  constructor(name: string) {
    this.file = process.env.SPINDLE_HISTORY ?? join(homedir(), name);
  }

  read(): string[] {
    const text = this.attempt(() => (existsSync(this.file) ? readFileSync(this.file, "utf8") : ""));
    return (text ?? "").split("\n").filter(Boolean).slice(-historySize).reverse();
  }

  write(lines: readonly string[]): void {
    this.attempt(() => writeFileSync(this.file, `${lines.toReversed().join("\n")}\n`, { mode: 0o600 }));
  }

  private attempt<T>(action: () => T): T | undefined {
    try {
      return this.file === "" ? undefined : action();
    } catch (error) {
      log.warn(`The shell's history will not be kept: ${messageOf(error)}`);
      this.file = "";
      return undefined;
    }
  }
}

/** Lines from a terminal or a pipe. Those that arrive while an input runs wait their turn. */
export class Input {
  readonly isTerminal: boolean = process.stdin.isTTY === true && process.stdout.isTTY === true;
  /** Called for Ctrl-C while no line is being read. */
  onInterrupt: () => void = () => {};
  private readonly reader: Interface;
  private readonly waiting: (string | typeof interrupted)[] = [];
  private wake: (() => void) | undefined;
  private hasEnded = false;

  constructor(completer: Completer | AsyncCompleter, historyName = ".spindle_history") {
    const history = new History(historyName);
    this.reader = createInterface({
      input: process.stdin,
      terminal: this.isTerminal,
      prompt: "",
      ...(this.isTerminal && { output: process.stdout, completer, history: history.read(), historySize }),
    });
    this.reader.on("history", (lines) => history.write(lines));
    this.reader.on("line", (line) => this.arrive(line));
    this.reader.on("SIGINT", () => this.interrupt());
    this.reader.on("close", () => {
      this.hasEnded = true;
      this.wake?.();
    });
  }

  /** All of the line that is being edited, even after the cursor. */
  get typed(): string {
    return this.reader.line;
  }

  /** Undefined at the end of the input. */
  async next(prompt: string): Promise<string | typeof interrupted | undefined> {
    if (this.waiting.length === 0 && !this.hasEnded) {
      if (this.isTerminal) {
        this.reader.setPrompt(prompt);
        this.reader.prompt(true);
      }
      await this.arrival();
    }
    return this.waiting.shift();
  }

  /** Whether the next line has come already and matches, as in a script or a paste. */
  async nextMatches(pattern: RegExp): Promise<boolean> {
    await setImmediate();
    const next = this.waiting.find((line) => line === interrupted || !/^\s*(\/\/.*)?$/.test(line));
    return next !== interrupted && pattern.test(next ?? this.reader.line ?? "");
  }

  /** Puts lines ahead of those that wait. */
  insert(lines: readonly string[]): void {
    this.waiting.unshift(...lines);
  }

  /** Runs synchronous code with the terminal set to turn Ctrl-C into a signal, which can stop an endless loop. */
  withSignals<T>(action: () => T): T {
    const isRaw = process.stdin.isRaw === true;
    if (isRaw) process.stdin.setRawMode(false);
    try {
      return action();
    } finally {
      if (isRaw) process.stdin.setRawMode(true);
    }
  }

  discardWaiting(): void {
    this.waiting.length = 0;
  }

  close(): void {
    this.reader.close();
  }

  private async arrival(): Promise<void> {
    await new Promise<void>((resolve) => {
      this.wake = resolve;
    });
    this.wake = undefined;
    this.reader.setPrompt("");
  }

  private arrive(line: string | typeof interrupted): void {
    this.waiting.push(line);
    this.wake?.();
  }

  private interrupt(): void {
    this.discardWaiting();
    this.reader.write(null, { ctrl: true, name: "e" });
    this.reader.write(null, { ctrl: true, name: "u" });
    process.stdout.write("^C\n");
    if (this.wake) this.arrive(interrupted);
    else this.onInterrupt();
  }
}
