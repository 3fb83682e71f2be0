import { delimiter } from "node:path";
import { shipByName } from "../../base/closures/index.js";
import { type Batches, isAsync } from "../../base/task/batches.js";
import { currentTask, type RunningTask } from "../../base/task/environment.js";
import type { PartitionInput } from "../../base/task/partition.js";
import { messageOf, SpindleError } from "../../base/util/errors.js";
import { andThen, type Eventually } from "../../base/util/eventually.js";
import { isWindows } from "../../base/util/platform.js";
import type { PipeReply, PipeRequest } from "../../engine/executor/pipes.js";
import { toText } from "../../io/formats/text/formats.js";
import { batchesOf } from "./partition-wise.js";

export interface PipeOptions<T> {
  /** Writes lines before a partition's records. */
  printPipeContext?(print: (line: string) => void): void;
  /** Writes a record's lines. By default it is one line, as `saveAsTextFile` writes it. */
  printRDDElement?(record: T, print: (line: string) => void): void;
}

function printed(write: (print: (line: string) => void) => void): string {
  let text = "";
  write((line) => {
    text += `${line}\n`;
  });
  return text;
}

const withoutReturn = (line: string): string => (line.endsWith("\r") ? line.slice(0, -1) : line);

/** Windows spells it `Path`, and only a main thread's `process.env` overlooks that. */
function searchPath(variables: NodeJS.ProcessEnv): string | undefined {
  return variables[(isWindows && Object.keys(variables).find((name) => /^path$/i.test(name))) || "PATH"];
}

/** A command that the executor's main thread runs for this task. */
class Command {
  hasEnded = false;
  private readonly task = currentTask() as RunningTask;
  private readonly id: number;
  private rest = "";

  constructor(
    private readonly words: readonly string[],
    variables: Readonly<Record<string, string>>,
    private readonly label: string,
  ) {
    // An added script is found by its name.
    const PATH = [this.task.filesFolder, searchPath(variables) ?? searchPath(process.env) ?? "/usr/bin:/bin"].join(
      delimiter,
    );
    try {
      this.id = this.task.callHost("pipe.start", { command: words, env: { ...process.env, ...variables, PATH } });
    } catch (error) {
      const advice = isWindows
        ? ' On Windows, start a script with its interpreter, as in ["cmd", "/c", "run.cmd"].'
        : "";
      throw new SpindleError(
        `${label} cannot start ${words[0]}: ${messageOf(error)}. Is it on the executors' PATH?${advice}`,
      );
    }
  }

  /** Gives it text, or with null the end of its input, and yields its lines until it wants more or has ended. */
  *feed(text: string | null): Generator<string[]> {
    for (let input: PipeRequest["input"] = text; !this.hasEnded; input = undefined) {
      this.task.poll();
      const { output, wantsInput, ended }: PipeReply = this.task.callHost("pipe.exchange", { id: this.id, input });
      const lines = output.split("\n");
      lines[0] = this.rest + lines[0];
      this.rest = lines.pop() as string;
      if (ended && this.rest !== "") lines.push(this.rest);
      if (lines.length > 0) yield lines.map(withoutReturn);
      if (ended) this.end(ended);
      else if (wantsInput) return;
    }
  }

  private end({ code, signal, errorText }: NonNullable<PipeReply["ended"]>): void {
    this.hasEnded = true;
    if (code === 0) return;
    const how = signal ? `was ended by ${signal}` : `exited with code ${code}`;
    throw new SpindleError(`The command of ${this.label}, ${this.words.join(" ")}, ${how}. ${errorText.trim()}`.trim());
  }
}

/** Runs `words` without a shell, writing the partition to it and reading its lines as they are asked for. */
export function pipeRecords<T>(
  input: PartitionInput<unknown>,
  words: readonly string[],
  variables: Readonly<Record<string, string>>,
  options: PipeOptions<T>,
): Eventually<Batches<string>> {
  const textOf = (batch: readonly T[]): string =>
    printed((print) => {
      for (const record of batch) {
        if (options.printRDDElement) options.printRDDElement(record, print);
        else print(toText(record));
      }
    });
  const heading = (): string => printed((print) => options.printPipeContext?.(print));
  function* run(batches: Iterable<readonly T[]>): Generator<string[]> {
    const command = new Command(words, variables, input.label);
    yield* command.feed(heading());
    for (const batch of batches) {
      yield* command.feed(textOf(batch));
      if (command.hasEnded) return;
    }
    yield* command.feed(null);
  }
  async function* runAsync(batches: AsyncIterable<readonly T[]>): AsyncGenerator<string[]> {
    const command = new Command(words, variables, input.label);
    yield* command.feed(heading());
    for await (const batch of batches) {
      yield* command.feed(textOf(batch));
      if (command.hasEnded) return;
    }
    yield* command.feed(null);
  }
  return andThen(batchesOf<T>(input), (batches) => (isAsync(batches) ? runAsync(batches) : run(batches)));
}

shipByName("pipe", { pipeRecords });
