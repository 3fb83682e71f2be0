import { existsSync, mkdtempSync, realpathSync } from "node:fs";
import { constants, tmpdir } from "node:os";
import { join } from "node:path";
import { isatty } from "node:tty";
import { SpindleError } from "../../src/base/util/errors.js";
import { isWindows, removeTemporary, toLinuxPath } from "../../src/base/util/platform.js";
import { describeMasters, resolveMaster } from "../../src/cluster/managers.js";
import { type ProgramStart, startProgram } from "../../src/cluster/program-process.js";
import type { SettingOptions } from "../flags.js";
import { gatherSettings } from "../settings.js";

export interface SubmitOptions extends SettingOptions {
  readonly class?: string;
}

/** The exit codes that stand for them. */
const signalsOnWindows = new Map<number | null, NodeJS.Signals>([
  [134, "SIGABRT"],
  [0xc000013a, "SIGINT"],
]);

/** Runs the driver on this machine, and ends as it ends. */
async function runHere(start: ProgramStart): Promise<void> {
  const { child, ended } = startProgram(start);
  // On Windows every signal comes from the console, which tells the program itself. `kill` would end it at once.
  const passOn = (signal: NodeJS.Signals): boolean => !isWindows && child.kill(signal);
  let interrupts = 0;
  // A terminal sends Ctrl-C to the program too, and many programs take a second one as an order to hurry.
  process.on("SIGINT", () => (interrupts++ > 0 || ![0, 1, 2].some(isatty)) && passOn("SIGINT"));
  for (const signal of ["SIGTERM", "SIGHUP"] as const) process.on(signal, () => passOn(signal));
  const end = await ended;
  const { code } = end;
  const signal = (isWindows && signalsOnWindows.get(code)) || end.signal;
  if (signal === "SIGABRT" || signal === "SIGTRAP") {
    throw new SpindleError("The driver aborted, which usually means that it ran out of memory. Raise --driver-memory.");
  }
  if (signal === "SIGKILL") throw new SpindleError("The driver was ended by SIGKILL.");
  process.exitCode = signal ? 128 + constants.signals[signal] : (code ?? 1);
}

export async function submit(file: string, args: string[], options: SubmitOptions): Promise<void> {
  const given = gatherSettings(options);
  const master = resolveMaster(given);
  const { settings } = master;
  const inCluster = settings.get("spark.submit.deployMode") === "cluster";
  if (inCluster && !master.manager.abilities.clusterMode) {
    const masters = describeMasters(({ abilities }) => abilities.clusterMode);
    throw new SpindleError(
      `Cluster mode needs --master ${masters}, but the master is ${settings.get("spark.master")}.`,
    );
  }
  if (/\.(jar|py|R)$/.test(file)) throw new SpindleError(`Cannot run ${file}: a program is a .ts or .js file.`);

  const scratchFolder = mkdtempSync(join(tmpdir(), "spindle-submit-"));
  process.once("exit", () => removeTemporary(scratchFolder));
  const folder = join(scratchFolder, "program");
  const source = existsSync(file) ? realpathSync(file) : file;
  const bundling = import("../bundle/index.js").then(async ({ bundleProgram }) => {
    const bundle = await bundleProgram({
      entry: file,
      outFolder: folder,
      className: options.class,
      selfContained: inCluster,
      preloads: settings.get("spindle.preload"),
      hints: [...args, ...Object.entries(settings.entries).flat()],
    });
    return bundle.main;
  });
  // The program may choose another master, so it gets the settings as they were given.
  if (!inCluster) return runHere({ main: bundling, source, args, settings: given, scratchFolder });
  const program = bundling.then((main) => ({ folder, main, source: toLinuxPath(source), args }));
  // The manager loads while the program is bundled, and a failure to bundle is reported without waiting for it.
  const running = import("./submit-cluster.js").then(({ runInCluster }) => runInCluster(program, source, master));
  await Promise.all([program, running]);
}
