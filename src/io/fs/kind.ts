import type { Settings } from "../../base/conf/settings.js";
import type { PackageLoader } from "../../base/util/optional-packages.js";
import type { HadoopConfiguration } from "../hadoop/configuration.js";
import type { HadoopHttp } from "../hadoop/http.js";
import type { FileSystem } from "./file-system.js";

/**
 * A line in the table of file systems: what is known of one before it is opened. The rest of what it can do shows in
 * the optional members of `FileSystem`.
 */
export interface FileSystemKind {
  /** In lower case. */
  readonly schemes: readonly string[];
  /** Its paths are those of this machine's disk, so `node:fs` reaches them too. */
  readonly isLocalDisk?: boolean;
  /** Under Kerberos, containers reach it with the tokens of `FileSystem.delegationToken`. */
  readonly usesDelegationTokens?: boolean;
  /** Throws for a host or bucket that it cannot serve. Returns the root, if the path needs no `fs.defaultFS`. */
  rootFor?(authority: string, path: string): string | undefined;
  /** Imports its code here, so that a process pays only for the file systems it uses. */
  open(root: string, opener: Opener): Promise<FileSystem>;
}

/** What the file systems of a process share. */
export interface Opener {
  readonly settings: Settings;
  readonly loadPackage: PackageLoader;
  configuration(): Promise<HadoopConfiguration>;
  http(): Promise<HadoopHttp>;
  /** For a file system that is a view of others. */
  get(qualifiedPath: string): Promise<FileSystem>;
}
