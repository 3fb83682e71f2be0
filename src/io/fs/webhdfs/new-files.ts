import { SpindleError } from "../../../base/util/errors.js";
import type { HadoopConfiguration } from "../../hadoop/configuration.js";
import type { WriteOptions } from "../file-system.js";
import type { Query } from "./name-nodes.js";

// In Hadoop it is the client that applies the site's umask, replication and block size. WebHDFS applies no umask.

function invalid(name: string, value: string, example: string): SpindleError {
  return new SpindleError(`The Hadoop setting ${name} is "${value}", but must be like ${example}.`);
}

/** Octal, or the permissions that are left, as in `u=rwx,g=rx,o=`. */
export function umaskOf(configuration: HadoopConfiguration): number {
  const name = "fs.permissions.umask-mode";
  const text = configuration.get(name) ?? "022";
  if (/^\+?0?[0-7]{3}$/.test(text)) return Number.parseInt(text, 8);
  let allowed = 0;
  for (const clause of text.split(/\s*,\s*/)) {
    const [, who, operator, letters] = /^([ugoa]*)([+=-])([rwx]*)$/.exec(clause) ?? [];
    if (!operator) throw invalid(name, text, "027 or u=rwx,g=rx,o=");
    const sum = (chosen: string, bits: Record<string, number>): number =>
      [...chosen].reduce((total, letter) => total | bits[letter], 0);
    const whose = sum(who || "a", { u: 0o700, g: 0o070, o: 0o007, a: 0o777 });
    const bits = whose & sum(letters, { r: 0o444, w: 0o222, x: 0o111 });
    allowed = operator === "-" ? allowed & ~bits : (operator === "=" ? allowed & ~whose : allowed) | bits;
  }
  return 0o777 & ~allowed;
}

/** A permission that is asked for is given as it is. In a folder with a default ACL, HDFS takes the unmasked one. */
function permissions(configuration: HadoopConfiguration, asked: number | undefined, usual: number): Query {
  if (asked !== undefined) return { permission: asked.toString(8) };
  return { permission: (usual & ~umaskOf(configuration)).toString(8), unmaskedpermission: usual.toString(8) };
}

function amountOf(configuration: HadoopConfiguration, name: string, example: string): number | undefined {
  const text = configuration.get(name);
  if (text === undefined) return undefined;
  const [, digits, unit] = /^(\d+)([kmgt]?)$/.exec(text.toLowerCase()) ?? [];
  if (!(Number(digits) > 0)) throw invalid(name, text, example);
  return Number(digits) * 1024 ** (unit ? "kmgt".indexOf(unit) + 1 : 0);
}

export function newFolderQuery(configuration: HadoopConfiguration, permission: number | undefined): Query {
  return { op: "MKDIRS", ...permissions(configuration, permission, 0o777) };
}

/** What the site files leave open is up to the DataNode's. */
export function newFileQuery(configuration: HadoopConfiguration, options: WriteOptions): Query {
  const blockSize = (name: string): number | undefined => amountOf(configuration, name, "128m");
  return {
    op: "CREATE",
    ...permissions(configuration, options.permission, 0o666),
    blocksize: options.blockSize ?? blockSize("dfs.blocksize") ?? blockSize("dfs.block.size"),
    replication: options.replication ?? amountOf(configuration, "dfs.replication", "3"),
  };
}
