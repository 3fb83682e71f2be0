import type { Settings } from "../base/conf/settings.js";
import type { FileSystems } from "../io/fs/file-systems.js";
import type { Token } from "../io/hadoop/ipc/credentials.js";
import type { ProgramCall } from "./program-process.js";

/** What the `spindle` command asks of a cluster. Flags, signals, tables and exit codes stay with the command. */
export interface ClusterCommands {
  /** Runs the driver on the cluster, and rejects if the application fails. Aborted early, it leaves nothing behind. */
  submit(access: ClusterAccess, submission: ClusterSubmission): Promise<void>;
  status(access: ClusterAccess, id: string): Promise<ApplicationSummary>;
  list(access: ClusterAccess, filter: ApplicationFilter): Promise<ApplicationSummary[]>;
  /** Resolves once the application has ended. `wasKilled` is false if it had ended by itself. */
  kill(access: ClusterAccess, id: string): Promise<{ application: ApplicationSummary; wasKilled: boolean }>;
  /** Rejects, with the reason, if there are no logs at all. */
  logs(access: ClusterAccess, id: string, choice: LogChoice, print: LogPrinter): Promise<void>;
  /** For `spindle doctor`, in the order in which they run. */
  readonly checks: readonly ClusterCheck[];
}

export interface ClusterAccess {
  readonly settings: Settings;
  readonly fileSystems: FileSystems;
}

/** A program with everything that it imports, in `folder`. */
export interface BundledProgram extends ProgramCall {
  readonly folder: string;
}

/** Resolves when the reader is ready for more. */
export type OutputPrinter = (stream: "stdout" | "stderr", content: string | Buffer) => Promise<void>;

export interface ClusterSubmission {
  readonly program: BundledProgram;
  readonly signal: AbortSignal;
  /** Delegation tokens for the driver, besides those of file systems, by alias. */
  readonly tokens?: ReadonlyMap<string, Token>;
  /** For the driver's output. */
  readonly print: OutputPrinter;
  /** From this call on, the application goes on whatever becomes of this process. */
  onSubmitted(applicationId: string, webPage: string | undefined): void;
}

export interface ApplicationFilter {
  /** Ended ones too. */
  readonly all?: boolean;
  readonly user?: string;
}

export interface ApplicationSummary {
  readonly id: string;
  readonly name: string;
  /** The manager's own word while it waits or runs, and afterwards SUCCEEDED, FAILED or KILLED. */
  readonly state: string;
  readonly user: string;
  readonly startedTime: number;
  readonly elapsedMs: number;
  readonly queue?: string;
  readonly tags?: readonly string[];
  /** Why it does not run yet. */
  readonly waitingAs?: string;
  /** What it holds now, in words. */
  readonly uses?: string;
  readonly webPage?: string;
  readonly diagnostics?: string;
  /** What `--json` prints. */
  readonly json: object;
}

export interface LogChoice {
  readonly follow?: boolean;
  readonly driver?: boolean;
  readonly executor?: string;
}

/** `title` names the file that the bytes are from. */
export type LogPrinter = (title: string, bytes: Buffer) => Promise<void>;

export interface ClusterCheck {
  readonly name: string;
  /** It is skipped unless these earlier checks passed. */
  readonly needs: readonly string[];
  /** Returns what it found, or throws what is wrong and how to fix it. */
  run(fileSystems: FileSystems): Promise<string>;
}
