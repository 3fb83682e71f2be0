import { spawn } from "node:child_process";
import { once } from "node:events";
import { delimiter } from "node:path";
import type { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { shipByName } from "../../base/closures/index.js";
import type { Batches } from "../../base/task/batches.js";
import { currentTask, type RunningTask } from "../../base/task/environment.js";
import type { PartitionInput } from "../../base/task/partition.js";
import { messageOf, SpindleError } from "../../base/util/errors.js";
import { toText } from "../../io/formats/text/formats.js";
import { batchesOf } from "./partition-wise.js";

export interface PipeOptions<T> {
  /** Writes lines before a partition's records. */
  printPipeContext?(print: (line: string) => void): void;
  /** Writes a record's lines. By default it is one line, as `saveAsTextFile` writes it. */
  printRDDElement?(record: T, print: (line: string) => void): void;
}

const keptErrorCharacters = 2000;

async function* linesFor<T>(batches: Batches<T>, options: PipeOptions<T>): AsyncGenerator<string> {
  let text = "";
  const print = (line: string): void => {
    text += `${line}\n`;
  };
  options.printPipeContext?.(print);
  for await (const batch of batches) {
    for (const record of batch) {
      if (options.printRDDElement) options.printRDDElement(record, print);
      else print(toText(record));
    }
    yield text;
    text = "";
  }
  yield text;
}

async function* linesFrom(output: Readable): AsyncGenerator<string[]> {
  const withoutReturn = (line: string): string => (line.endsWith("\r") ? line.slice(0, -1) : line);
  let rest = "";
  for await (const chunk of output.setEncoding("utf8")) {
    const lines = (chunk as string).split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop() as string;
    yield lines.map(withoutReturn);
  }
  if (rest !== "") yield [withoutReturn(rest)];
}

/** Runs `command` without a shell, writing the partition to it and reading its lines at the same time. */
export async function* pipeRecords<T>(
  input: PartitionInput,
  command: readonly string[],
  variables: Readonly<Record<string, string>>,
  options: PipeOptions<T>,
): AsyncGenerator<string[]> {
  const task = currentTask() as RunningTask;
  const batches = await batchesOf<T>(input);
  // An added script is found by its name.
  const PATH = [task.filesFolder, variables.PATH ?? process.env.PATH ?? "/usr/bin:/bin"].join(delimiter);
  const child = spawn(command[0], command.slice(1), { env: { ...process.env, ...variables, PATH } });
  const stop = (): void => void child.kill("SIGKILL");
  task.onEnd(stop);
  task.signal.addEventListener("abort", stop);
  await once(child, "spawn").catch((error) => {
    throw new SpindleError(
      `${input.label} cannot start ${command[0]}: ${messageOf(error)}. Is it on the executors' PATH?`,
    );
  });
  const closed = once(child, "close");
  let errorText = "";
  child.stderr.setEncoding("utf8").on("data", (text: string) => {
    process.stderr.write(text);
    errorText = (errorText + text).slice(-keptErrorCharacters);
  });

  let inputFailure: { error: unknown } | undefined;
  async function* feed(): AsyncGenerator<string> {
    try {
      for await (const text of linesFor(batches, options)) yield text;
    } catch (error) {
      inputFailure = { error };
      stop();
    }
  }
  // A command such as `head` may stop reading; its exit code says whether that was meant.
  const feeding = pipeline(feed(), child.stdin).catch(() => {});
  yield* linesFrom(child.stdout);
  const [[code, signal]] = await Promise.all([closed, feeding]);
  if (inputFailure) throw inputFailure.error;
  if (code !== 0) {
    const how = signal ? `was ended by ${signal}` : `exited with code ${code}`;
    throw new SpindleError(`The command of ${input.label}, ${command.join(" ")}, ${how}. ${errorText.trim()}`.trim());
  }
}

shipByName("pipe", { pipeRecords });
