import type { SettingGroup, Settings } from "../base/conf/settings.js";
import type { FileSystems } from "../io/fs/file-systems.js";
import type { ClusterBackend } from "./backend.js";
import type { ClusterCommands } from "./commands.js";

/** Other code asks these questions, and never which manager it has. */
export interface Abilities {
  /** Executors run on other machines: they copy npm packages from the driver, and the first ones wait for each other. */
  readonly remoteExecutors: boolean;
  /** There is one executor, which is neither excluded nor given back, and to which a debugger may attach. */
  readonly singleExecutor: boolean;
  /** The web UI answers only the manager's proxy, which `ApplicationIdentity.proxy` names. */
  readonly proxiesUi: boolean;
  /** The driver can run on the cluster, through `ClusterCommands.submit`. */
  readonly clusterMode: boolean;
}

/** A flag of the `spindle` command that is short for a setting. One without a value sets it to `true`. */
export type SettingFlag = readonly [flags: string, setting: string, description: string];

export interface CommandOutput {
  line(text: string): void;
  table(rows: readonly (readonly string[])[]): void;
}

/** A command of `spindle` that only one manager has, or a group of them. */
export type ManagerCommand = { readonly name: string; readonly description: string } & (
  | { readonly commands: readonly ManagerCommand[] }
  | {
      readonly argument?: readonly [name: string, description: string];
      readonly flags: readonly SettingFlag[];
      run(settings: Settings, argument: string, output: CommandOutput): Promise<void>;
    }
);

/**
 * One row of the table in `managers.ts`. Every program loads every row, so a row only declares:
 * `createBackend` and `loadCommands` import the code that does the work.
 */
export interface ClusterManager {
  /** As it is written in a sentence. */
  readonly name: string;
  /** The forms of `spark.master` that choose it, for help and errors. */
  readonly masters: readonly string[];
  readonly abilities: Abilities;
  readonly settings?: SettingGroup;
  /** They are refused under a master whose manager lacks them. */
  readonly flags?: readonly SettingFlag[];
  /** Those of its `flags` that do no harm under another master, and are accepted there. */
  readonly harmlessFlags?: readonly string[];
  /** Those of its `flags` that `spindle doctor` takes too. */
  readonly doctorFlags?: readonly string[];
  /** What to do on this manager in place of a flag of `spark-submit` that it lacks. */
  readonly flagAdvice?: Readonly<Record<string, string>>;
  readonly ownCommands?: readonly ManagerCommand[];
  /** The settings with what `master` implies written into them, or undefined if the master is another manager's. */
  accept(master: string, settings: Settings): Settings | undefined;
  /** Left out where the cluster gives the id, which is then known only once the back end has started. */
  newApplicationId?(): string;
  /** The cores that an application can expect, where its settings leave that to the cluster. It may block. */
  expectedCores?(settings: Settings): number | undefined;
  /** Begins slow work while a submitted program loads. The program may go on to choose other settings, or none. */
  prepare?(settings: Settings): void;
  createBackend(settings: Settings, fileSystems: FileSystems): Promise<ClusterBackend>;
  /** Left out where there is no cluster to ask. */
  loadCommands?(): Promise<ClusterCommands>;
}
