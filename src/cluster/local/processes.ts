import { type ChildProcess, spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import type { Settings } from "../../base/conf/settings.js";
import { entryPath } from "../../base/util/runtime.js";
import { executorEnvironment, executorNodeOptions, executorSize, exitReason } from "../executor-process.js";

export interface ExecutorProcess {
  readonly process: ChildProcess;
  readonly ended: Promise<[reason: string, failedToStart: boolean]>;
}

/** All that an executor's process takes from the driver's. */
interface Recipe {
  readonly args: readonly string[];
  readonly env: NodeJS.ProcessEnv;
  readonly cwd: string | undefined;
  readonly inherited: readonly unknown[];
}

/** A program that has made no context by then has other things to do first. */
const earlyPatienceMs = 5000;
let early: { readonly recipe: Recipe; readonly started: ExecutorProcess } | undefined;

/** Undefined when it has been deleted. */
export function currentFolder(): string | undefined {
  try {
    return process.cwd();
  } catch {
    return undefined;
  }
}

function recipeFor(settings: Settings, folder: string | undefined): Recipe {
  const { cores, memoryBytes } = executorSize(settings);
  return {
    args: [...executorNodeOptions(settings), entryPath("executor"), String(cores), String(memoryBytes)],
    // The driver's NODE_OPTIONS hold its loaders and heap size, which would override the threads' own limits.
    env: { ...process.env, NODE_OPTIONS: undefined, ...executorEnvironment(settings) },
    cwd: folder !== undefined && existsSync(folder) ? folder : undefined,
    inherited: [process.getuid?.(), process.getgid?.(), process.umask()],
  };
}

function follow({ args, env, cwd }: Recipe): ExecutorProcess {
  const child = spawn(process.execPath, args, { env, cwd, stdio: ["pipe", "inherit", "inherit"] });
  child.stdin.on("error", () => {});
  child.unref();
  const ended: ExecutorProcess["ended"] = new Promise((resolve) => {
    child.once("exit", (code, signal) => resolve([exitReason(code, signal), code !== null && code > 0 && code < 128]));
    child.once("error", (error) => resolve([`Its process could not be started: ${error.message}.`, true]));
  });
  return { process: child, ended };
}

function dropEarly(): void {
  early?.started.process.kill("SIGKILL");
  early = undefined;
}

/** Starts a process for `startProcess` to take over, if by then it would start just the same one. */
export function startEarly(settings: Settings): void {
  // Options such as `--cpu-prof` or `--inspect` would show for a process that nobody asked for.
  if (settings.isSet("spindle.executor.nodeOptions")) return;
  const recipe = recipeFor(settings, currentFolder());
  early = { recipe, started: follow(recipe) };
  void early.started.ended.then(dropEarly);
  process.once("exit", dropEarly);
  setTimeout(dropEarly, earlyPatienceMs).unref();
}

/** The process loads, and then waits for its launch on standard input. It does not keep the driver alive. */
export function startProcess(settings: Settings, folder: string | undefined): ExecutorProcess {
  const recipe = recipeFor(settings, folder);
  if (!isDeepStrictEqual(early?.recipe, recipe)) dropEarly();
  const started = early?.started ?? follow(recipe);
  early = undefined;
  return started;
}
