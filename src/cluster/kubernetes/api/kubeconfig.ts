import { existsSync, readFileSync } from "node:fs";
import { delimiter, dirname, join, resolve } from "node:path";
import { parse } from "yaml";
import { messageOf, SpindleError } from "../../../base/util/errors.js";

export interface ClusterEntry {
  server?: string;
  "certificate-authority"?: string;
  "certificate-authority-data"?: string;
  "insecure-skip-tls-verify"?: boolean;
  "tls-server-name"?: string;
  "proxy-url"?: string;
}

export interface LoginPlugin {
  apiVersion: string;
  command: string;
  args?: string[] | null;
  env?: { name: string; value: string }[] | null;
  installHint?: string;
  provideClusterInfo?: boolean;
}

export interface UserEntry {
  token?: string;
  tokenFile?: string;
  "client-certificate"?: string;
  "client-certificate-data"?: string;
  "client-key"?: string;
  "client-key-data"?: string;
  exec?: LoginPlugin;
  as?: string;
  "as-uid"?: string;
  "as-groups"?: string[];
  "as-user-extra"?: Record<string, string[]>;
  "auth-provider"?: { name?: string };
  username?: string;
}

export interface Context {
  readonly name: string;
  readonly file: string;
  readonly cluster: ClusterEntry;
  readonly user: UserEntry;
  readonly namespace: string | undefined;
}

export interface Kubeconfig {
  /** Those that were looked for, whether or not they exist. */
  readonly files: readonly string[];
  readonly current: string | undefined;
  readonly contexts: readonly Context[];
}

/** Parses a file that the user wrote. The error quotes none of it, since it may hold keys. */
export function readYaml(file: string, what: string): Record<string, unknown> {
  let content: unknown;
  try {
    content = parse(readFileSync(file, "utf8"), { merge: true, logLevel: "error" }) ?? {};
  } catch (error) {
    throw new SpindleError(`Cannot read ${what} ${file}: ${messageOf(error).split("\n")[0].replace(/:$/, "")}.`);
  }
  if (typeof content === "object" && !Array.isArray(content)) return content as Record<string, unknown>;
  throw new SpindleError(`Cannot read ${what} ${file}: it does not hold a YAML or JSON object.`);
}

/** A relative path in a kubeconfig starts at that file's folder. */
function anchored(entry: Record<string, unknown>, file: string): object {
  const result = { ...entry };
  for (const key of ["certificate-authority", "client-certificate", "client-key", "tokenFile"]) {
    if (entry[key]) result[key] = resolve(dirname(file), String(entry[key]));
  }
  const exec = entry.exec as LoginPlugin | undefined;
  if (exec && /[\\/]/.test(exec.command)) result.exec = { ...exec, command: resolve(dirname(file), exec.command) };
  return result;
}

/** Merges the files as kubectl does: the first that defines a name wins. */
export function loadKubeconfig(pathList: string | undefined, home: string): Kubeconfig {
  const files = pathList ? pathList.split(delimiter).filter(Boolean) : [join(home, ".kube", "config")];
  const documents = files.filter(existsSync).map((file) => ({ file, content: readYaml(file, "the kubeconfig") }));
  const section = <T>(kind: "cluster" | "user" | "context"): Map<string, { file: string; entry: T }> => {
    const entries = new Map<string, { file: string; entry: T }>();
    for (const { file, content } of documents) {
      const items = content[`${kind}s`] ?? [];
      if (!Array.isArray(items)) throw new SpindleError(`In the kubeconfig ${file}, "${kind}s" must be a list.`);
      for (const item of items) {
        const name = String(item?.name);
        if (!entries.has(name)) entries.set(name, { file, entry: anchored(item?.[kind] ?? {}, file) as T });
      }
    }
    return entries;
  };
  const clusters = section<ClusterEntry>("cluster");
  const users = section<UserEntry>("user");
  const contexts = [...section<Record<string, string | undefined>>("context")].map(([name, { file, entry }]) => ({
    name,
    file,
    cluster: clusters.get(String(entry.cluster))?.entry ?? {},
    user: users.get(String(entry.user))?.entry ?? {},
    namespace: entry.namespace || undefined,
  }));
  const current = documents.map(({ content }) => content["current-context"]).find(Boolean);
  return { files, contexts, current: current ? String(current) : undefined };
}
