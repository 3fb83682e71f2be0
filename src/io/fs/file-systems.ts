import type { Settings } from "../../base/conf/settings.js";
import { SpindleError } from "../../base/util/errors.js";
import { loadOptionalPackage, type PackageLoader, s3Package } from "../../base/util/optional-packages.js";
import { HadoopConfiguration, hadoopUser } from "../hadoop/configuration.js";
import type { HadoopHttp } from "../hadoop/http.js";
import type { FileSystem } from "./file-system.js";
import { LocalFileSystem } from "./local.js";
import { joinPath, rootOf, schemeOf, splitPath } from "./path.js";
import type { Sdk } from "./s3/bucket.js";

type Opener = (root: string, fileSystems: FileSystems) => Promise<FileSystem>;

const openWebHdfs: Opener = async (root, fileSystems) => {
  const [{ WebHdfs }, configuration, http] = await Promise.all([
    import("./webhdfs/webhdfs.js"),
    fileSystems.configuration(),
    fileSystems.http(),
  ]);
  return new WebHdfs(root, fileSystems.settings, configuration, http);
};

const openS3: Opener = async (root, fileSystems) => {
  const [{ S3FileSystem }, sdk, configuration] = await Promise.all([
    import("./s3/s3.js"),
    fileSystems.loadPackage(s3Package, "S3"),
    fileSystems.configuration(),
  ]);
  return new S3FileSystem(root, sdk as Sdk, configuration);
};

const openers = new Map<string, Opener>([
  ["file", async () => new LocalFileSystem()],
  ["hdfs", openWebHdfs],
  ["webhdfs", openWebHdfs],
  ["swebhdfs", openWebHdfs],
  ["s3", openS3],
  ["s3a", openS3],
]);

function openerOf(path: string): Opener {
  const opener = openers.get(schemeOf(path) ?? "");
  if (opener) return opener;
  throw new SpindleError(`No file system serves ${path}. The schemes are ${[...openers.keys()].join(", ")}.`);
}

/** The file systems of one process. Hadoop's site files and the HTTP client are loaded on first use. */
export class FileSystems {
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
  async qualify(path: string): Promise<string> {
    if (path === "") throw new SpindleError("A path cannot be empty.");
    const parts = splitPath(path);
    if (parts.scheme === "file") {
      if (parts.authority === "" || parts.authority === "localhost") return joinPath("file:///", parts.path);
      throw new SpindleError(`${path} names the host "${parts.authority}". A local path starts with file:///.`);
    }
    if (parts.scheme && openerOf(path) === openS3 && !/^[\w.-]*$/.test(parts.authority)) {
      // The path is not repeated, because it may hold a secret key.
      throw new SpindleError(
        "An S3 path is s3a://BUCKET/KEY. Give the server in fs.s3a.endpoint, and credentials in fs.s3a.access.key and fs.s3a.secret.key.",
      );
    }
    if (parts.authority) return joinPath(path);

    const root = await this.defaultRoot();
    if (parts.scheme && parts.scheme !== schemeOf(root)) {
      throw new SpindleError(
        `${path} names no host, and fs.defaultFS is ${root}. Write ${parts.scheme}://HOST:PORT${parts.path}, or set HADOOP_CONF_DIR to the cluster's site files.`,
      );
    }
    if (parts.path.startsWith("/")) return joinPath(root, parts.path);
    if (schemeOf(root) === "file") return joinPath(root, process.cwd(), parts.path);
    return joinPath((await (await this.get(root)).home?.()) ?? root, parts.path);
  }

  async get(qualifiedPath: string): Promise<FileSystem> {
    const root = rootOf(qualifiedPath);
    const fileSystem = this.opened.get(root) ?? openerOf(qualifiedPath)(root, this);
    this.opened.set(root, fileSystem);
    return fileSystem;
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
    const user = hadoopUser(this.settings);
    if (user) exported["spindle.hadoop.user"] = user;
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
    const name = configuration.get("fs.defaultFS") ?? configuration.get("fs.default.name") ?? "file:///";
    // Hadoop takes a bare HOST:PORT for HDFS.
    const root = rootOf(schemeOf(name) ? name : `hdfs://${name}`);
    return schemeOf(root) === "file" ? "file:///" : root;
  }
}
