import type { Settings } from "../../base/conf/settings.js";
import { SpindleError } from "../../base/util/errors.js";
import { loadOptionalPackage, type PackageLoader } from "../../base/util/optional-packages.js";
import { isWindows } from "../../base/util/platform.js";
import { HadoopConfiguration, loginUser, proxyUser } from "../hadoop/configuration.js";
import type { HadoopHttp } from "../hadoop/http.js";
import type { FileSystem } from "./file-system.js";
import type { Opener } from "./kind.js";
import { checkNotEncoded, fromLocalDisk, localRoot, respelled, toLocalDisk } from "./local.js";
import { joinPath, rootOf, schemeOf, splitPath } from "./path.js";
import { findKind, kindOf } from "./table.js";
import { impliedScheme } from "./webhdfs/kind.js";

/** The file systems of one process. Hadoop's site files and the HTTP client are loaded on first use. */
export class FileSystems implements Opener {
  private readonly opened = new Map<string, Promise<FileSystem>>();
  private loadedConfiguration: Promise<HadoopConfiguration> | undefined;
  private loadedHttp: Promise<HadoopHttp> | undefined;

  constructor(
    readonly settings: Settings,
    readonly loadPackage: PackageLoader = loadOptionalPackage,
  ) {}

  /**
   * Completes a path to `scheme://authority/absolute/path`. One without a scheme is on `fs.defaultFS`, and a relative
   * one starts at the user's HDFS home, or at the working folder when the default is the local disk.
   */
  async qualify(given: string): Promise<string> {
    if (given === "") throw new SpindleError("A path cannot be empty.");
    const path = respelled(given);
    if (schemeOf(given) === "file") checkNotEncoded(path);
    // On Windows even an absolute path may lack its drive.
    if (isWindows && findKind(path)?.isLocalDisk) return fromLocalDisk(toLocalDisk(path));
    const parts = splitPath(path);
    const ownRoot = parts.scheme && kindOf(path).rootFor?.(parts.authority, path);
    if (ownRoot) return joinPath(ownRoot, parts.path);
    if (parts.authority) return joinPath(path);

    const root = await this.defaultRoot();
    if (parts.scheme && parts.scheme !== schemeOf(root)) {
      throw new SpindleError(
        `${path} names no host, and fs.defaultFS is ${root}. Write ${parts.scheme}://HOST:PORT${parts.path}, or set HADOOP_CONF_DIR to the cluster's site files.`,
      );
    }
    if (findKind(root)?.isLocalDisk) return fromLocalDisk(parts.path);
    if (parts.path.startsWith("/")) return joinPath(root, parts.path);
    return joinPath((await (await this.get(root)).home?.()) ?? root, parts.path);
  }

  async get(qualifiedPath: string): Promise<FileSystem> {
    const root = rootOf(qualifiedPath);
    const fileSystem = this.opened.get(root) ?? kindOf(qualifiedPath).open(root, this);
    this.opened.set(root, fileSystem);
    return fileSystem;
  }

  /** Where a path is stored, for those who may not know the mount table of a view. */
  async resolve(qualifiedPath: string): Promise<string> {
    return (await this.get(qualifiedPath)).resolve?.(qualifiedPath) ?? qualifiedPath;
  }

  configuration(): Promise<HadoopConfiguration> {
    this.loadedConfiguration ??= HadoopConfiguration.load(this.settings);
    return this.loadedConfiguration;
  }

  /** The client for Hadoop's web servers, which `close` closes. */
  http(): Promise<HadoopHttp> {
    this.loadedHttp ??= Promise.all([import("../hadoop/http.js"), this.configuration()]).then(
      ([{ HadoopHttp }, configuration]) => HadoopHttp.create(this.settings, configuration),
    );
    return this.loadedHttp;
  }

  /** What another process adds to its settings to reach the same file systems, as the same user, without site files. */
  async exportSettings(): Promise<Record<string, string>> {
    const configuration = await this.configuration();
    const exported = configuration.toSettings();
    const user = loginUser(this.settings);
    if (user) exported["spindle.hadoop.user"] = user;
    const actingFor = proxyUser(this.settings);
    if (actingFor) exported["spindle.hadoop.proxyUser"] = actingFor;
    if (configuration.folders.length > 0 || this.settings.isSet("spindle.hadoop.ssl.caFile")) {
      const ca = await (await import("../hadoop/trust.js")).trustedAuthorities(this.settings, configuration);
      if (ca) exported["spindle.hadoop.ssl.ca"] = ca;
    }
    return exported;
  }

  async close(): Promise<void> {
    for (const opening of this.opened.values()) (await opening.catch(() => undefined))?.close?.();
    (await this.loadedHttp?.catch(() => undefined))?.close();
  }

  private async defaultRoot(): Promise<string> {
    const configuration = await this.configuration();
    const name = configuration.get("fs.defaultFS") ?? configuration.get("fs.default.name") ?? localRoot;
    const root = rootOf(schemeOf(name) ? name : `${impliedScheme}://${name}`);
    return findKind(root)?.isLocalDisk ? localRoot : root;
  }
}
