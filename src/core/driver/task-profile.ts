import { writeFileSync } from "node:fs";
import { basename, isAbsolute, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { isEngineFile, scriptPrefix, tracePosition } from "../../base/closures/index.js";
import type { Settings } from "../../base/conf/settings.js";
import { entryOf } from "../../base/util/collections.js";
import { messageOf } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import type { SampledCall } from "../../engine/worker/protocol.js";
import type { FileSystems } from "../../io/fs/file-systems.js";
import type { FunctionCost } from "../../monitoring/events/events.js";

type Frame = Pick<SampledCall, "name" | "file" | "line" | "column">;

interface Call {
  readonly frame: Frame;
  selfMs: number;
  readonly children: Map<string, Call>;
}

const mostFunctionsShown = 15;

const newCall = (frame: Frame): Call => ({ frame, selfMs: 0, children: new Map() });
const label = (name: string): Frame => ({ name, file: "", line: 0, column: 0 });
const keyOf = ({ name, file, line, column }: Frame): string => `${line}:${column} ${name} ${file}`;

function placeOf({ file, line }: Frame): string {
  if (file === undefined) return "Spindle";
  if (file === "" || line === 0) return file;
  const inPackage = file.replaceAll("\\", "/").split("/node_modules/").slice(1).at(-1);
  return `${inPackage ?? (isAbsolute(file) ? basename(file) : file)}:${line}`;
}

/** The samples of all tasks, as one tree of calls in the user's own files, with a branch for each kind of stage. */
export class TaskProfile {
  private readonly root = newCall(label("(root)"));
  private readonly traced = new Map<string, Frame>();
  /** Of the stage attempts that are running. */
  private readonly costs = new Map<string, Map<string, FunctionCost>>();

  add(stageKey: string, stageName: string, samples: readonly SampledCall[]): void {
    const costs = entryOf(this.costs, stageKey, () => new Map<string, FunctionCost>());
    const calls: Call[] = [];
    for (const sample of samples) {
      const frame = sample.parent < 0 ? label(stageName) : this.trace(sample);
      const key = keyOf(frame);
      const call = entryOf((calls[sample.parent] ?? this.root).children, key, () => newCall(frame));
      call.selfMs += sample.selfMs;
      calls.push(call);
      entryOf(costs, key, () => ({ name: frame.name, place: placeOf(frame), selfMs: 0 })).selfMs += sample.selfMs;
    }
  }

  /** The costliest functions of a stage that has ended. */
  endStage(stageKey: string): FunctionCost[] {
    const costs = [...(this.costs.get(stageKey)?.values() ?? [])].filter(({ selfMs }) => selfMs > 0);
    this.costs.delete(stageKey);
    return costs.sort((a, b) => b.selfMs - a.selfMs).slice(0, mostFunctionsShown);
  }

  /** A `.cpuprofile` file. Each call is one long sample, so its flame chart shows sums and not a time line. */
  toString(): string {
    const nodes: { id: number; callFrame: object; children: number[] }[] = [];
    const [samples, times] = [[] as number[], [] as number[]];
    const waiting: [Call, number[]][] = [[this.root, []]];
    for (let next = waiting.pop(); next; next = waiting.pop()) {
      const [{ frame, selfMs, children }, siblings] = next;
      const { name, file = "Spindle", line, column } = frame;
      const url = isAbsolute(file) ? pathToFileURL(file).href : file;
      const callFrame = { functionName: name, scriptId: "0", url, lineNumber: line - 1, columnNumber: column - 1 };
      const node = { id: nodes.length + 1, callFrame, children: [] };
      nodes.push(node);
      siblings.push(node.id);
      if (selfMs > 0) {
        samples.push(node.id);
        times.push(Math.round(selfMs * 1000));
      }
      for (const child of [...children.values()].reverse()) waiting.push([child, node.children]);
    }
    const endTime = times.reduce((sum, time) => sum + time, 0);
    // A sample lasts until the next one.
    return JSON.stringify({ nodes, startTime: 0, endTime, samples: [...samples, 1], timeDeltas: [0, ...times] });
  }

  private trace(sample: SampledCall): Frame {
    return entryOf(this.traced, keyOf(sample), (): Frame => {
      const { file, line, column } = sample;
      // A regular expression's name is all of its text.
      const name = sample.name.slice(0, 100) || "(anonymous)";
      const source = file?.startsWith(scriptPrefix) ? tracePosition(file, line, column) : undefined;
      if (!source) return { name, file, line, column };
      return {
        name,
        file: isEngineFile(source.file) ? undefined : source.file,
        line: source.line,
        column: source.column,
      };
    });
  }
}

/**
 * Returns the function that saves the profile. It never rejects: a program that has done its work should not fail for
 * its profile. A process that exits before that, as after an uncaught error, can still write the default file.
 */
export function profileSaver(profile: TaskProfile, settings: Settings, fileSystems: FileSystems): () => Promise<void> {
  const given = settings.get("spindle.profile.path");
  if (given === undefined && settings.get("spark.submit.deployMode") === "cluster") {
    return async () =>
      log.warn(
        "No profile file is saved in cluster mode, unless spindle.profile.path names a place on shared storage.",
      );
  }
  // For the default file, it waits for nothing.
  async function save(): Promise<void> {
    process.off("exit", save);
    try {
      const path = given === undefined ? resolve("tasks.cpuprofile") : await fileSystems.qualify(given);
      const bytes = Buffer.from(profile.toString());
      if (given === undefined) writeFileSync(path, bytes);
      else await (await fileSystems.get(path)).write(path, bytes, { overwrite: true });
      log.notice(`Saved the tasks' profile as ${path}`);
    } catch (error) {
      log.warn(`Could not save the tasks' profile: ${messageOf(error)}`);
    }
  }
  if (given === undefined) process.on("exit", save);
  return save;
}
