import { SpindleError } from "../../../base/util/errors.js";
import { type Credentials, encodeCredentials } from "../../../io/hadoop/ipc/credentials.js";
import type { LaunchMessage, LocalResourceMessage } from "./messages.js";

/** A file that the NodeManager copies to its disk before a container starts. */
export interface LocalResource {
  /** The name of its link in the container's folder. It goes into a shell script as it is. */
  readonly name: string;
  readonly path: string;
  readonly length: number;
  readonly modificationTime: number;
  /** An archive is unpacked. */
  readonly type: "ARCHIVE" | "FILE";
  /** A private resource stays on the node for the user's later applications. */
  readonly visibility: "PRIVATE" | "APPLICATION";
}

export interface ContainerLaunch {
  readonly resources: readonly LocalResource[];
  /** From `scriptEnvironment`. */
  readonly environment: Readonly<Record<string, string>>;
  /** From `scriptCommand`. */
  readonly command: string;
  readonly credentials: Credentials;
}

function toMessage({ path, length, modificationTime, type, visibility }: LocalResource): LocalResourceMessage {
  const [, scheme, host, port = "-1", file] = /^([^:]+):\/\/([^/]*?)(?::(\d+))?(\/.*)$/s.exec(path) as RegExpExecArray;
  return {
    url: { scheme, host: host || undefined, port: Number(port), path: file },
    length,
    modificationTime,
    type: type === "ARCHIVE" ? 1 : 2,
    visibility: visibility === "PRIVATE" ? 2 : 3,
  };
}

export function launchMessage(launch: ContainerLaunch): LaunchMessage {
  return {
    resources: launch.resources.map((resource) => ({ name: resource.name, resource: toMessage(resource) })),
    credentials: encodeCredentials(launch.credentials),
    environment: Object.entries(launch.environment).map(([name, value]) => ({ name, value })),
    command: launch.command,
  };
}

/** The NodeManager puts commands and variables between double quotes in a script, after replacing its own markers. */
function escaped(text: string): string {
  return text.replace(/[\\"$`]/g, "\\$&").replace(/\{(?=\{)|\}(?=\})|<(?=LOG_DIR>|CPS>|ADD_OPENS>)/g, '$&""');
}

/** Each argument arrives as it is. `executable` is shell text, so it may hold a pattern. */
export function scriptCommand(executable: string, args: readonly string[]): string {
  return `exec ${escaped([executable, ...args.map(shellWord)].join(" "))} 1><LOG_DIR>/stdout 2><LOG_DIR>/stderr`;
}

export function shellWord(text: string): string {
  return /^[\w./=-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** Each value arrives as it is. */
export function scriptEnvironment(variables: Readonly<Record<string, string>>): Record<string, string> {
  return Object.fromEntries(
    Object.entries(variables).map(([name, value]) => {
      if (/^[A-Za-z_]\w*$/.test(name)) return [name, escaped(value)];
      throw new SpindleError(`"${name}" cannot be an environment variable on YARN: use letters, digits and _.`);
    }),
  );
}
