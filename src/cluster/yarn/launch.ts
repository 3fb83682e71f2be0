import { gunzipSync, gzipSync } from "node:zlib";
import type { Settings } from "../../base/conf/settings.js";
import { SpindleError } from "../../base/util/errors.js";
import type { Address } from "../../io/hadoop/ipc/connection.js";
import type { Credentials } from "../../io/hadoop/ipc/credentials.js";
import type { ProgramCall } from "../program-process.js";
import type { DriverFile } from "../remote/driver-files.js";
import { type LocalResource, scriptCommand, scriptEnvironment } from "./protocol/container-launch.js";

// What a container is to do travels among its credentials. YARN keeps those out of scripts, logs and web pages, and
// hands them over byte for byte, with no file to upload and localize first.

/** The names of the links in a container's folder, unlike any that a user's file would have. */
export const linkNames = { node: "__spindle_node__", runtime: "__spindle_runtime__", program: "__spindle_program__" };

/** A file among an ApplicationMaster's logs, with a line `EXECUTOR CONTAINER NODE` for each executor that it starts. */
export const executorListName = "executors";

/** Node.js and Spindle's own code, as every container gets them. */
export interface StagedRuntime {
  readonly resources: readonly LocalResource[];
  /** Shell text that names the `node` binary. */
  readonly node: string;
}

export type DriverPlace =
  ({ readonly mode: "client" } & Address) | ({ readonly mode: "cluster"; readonly files: DriverFile[] } & ProgramCall);

interface Launch {
  readonly settings: Readonly<Record<string, string>>;
  /** In base64. */
  readonly secret: string;
  /** Variables that may be secrets, and so are not in the launch script. The process sets them itself. */
  readonly hiddenEnvironment: Readonly<Record<string, string>>;
}

export interface MasterLaunch extends Launch {
  readonly runtime: StagedRuntime;
  readonly driver: DriverPlace;
  /** To be deleted at the end. */
  readonly stagingFolder: string | undefined;
  readonly racks: Readonly<Record<string, string>> | undefined;
}

export interface ExecutorContainerLaunch extends Launch {
  readonly executorId: string;
  readonly driver: Address;
  readonly logUrls: Readonly<Record<string, string>>;
}

const alias = "spindle.launch";
/** The ResourceManager stores a submission whole, and ZooKeeper takes a megabyte at most. */
const maxLaunchBytes = 512 * 1024;

export function withLaunch(credentials: Credentials, launch: MasterLaunch | ExecutorContainerLaunch): Credentials {
  const packed = gzipSync(JSON.stringify(launch));
  if (packed.length > maxLaunchBytes) {
    throw new SpindleError(
      "The arguments and settings are too large for YARN. Send large values in a file, with --files.",
    );
  }
  return { tokens: credentials.tokens, secrets: new Map([...credentials.secrets, [alias, packed]]) };
}

export function launchIn<L extends MasterLaunch | ExecutorContainerLaunch>(credentials: Credentials): L {
  const packed = credentials.secrets.get(alias);
  if (!packed) throw new SpindleError("This program is started by YARN. Use spindle submit --master yarn.");
  return JSON.parse(String(gunzipSync(packed)));
}

export function nodeCommand(runtime: StagedRuntime, nodeOptions: readonly string[], entry: string): string {
  return scriptCommand(runtime.node, [...nodeOptions, `${linkNames.runtime}/${entry}.js`]);
}

/** Divides variables between the launch script, which ends up in the logs, and the credentials. */
export function divideEnvironment(
  variables: Readonly<Record<string, string>>,
  settings: Settings,
): { environment: Record<string, string>; hiddenEnvironment: Record<string, string> } {
  const secretLike = settings.get("spark.redaction.regex");
  const select = (hidden: boolean): Record<string, string> =>
    Object.fromEntries(
      Object.entries(variables).filter(([name, value]) => hidden === (secretLike.test(name) || secretLike.test(value))),
    );
  return { environment: scriptEnvironment(select(false)), hiddenEnvironment: select(true) };
}
