import type { HttpReply } from "../../hadoop/http.js";
import { proxyAdvice, remoteException } from "../../hadoop/http-errors.js";
import { FileError } from "../file-error.js";

const codes: readonly [RegExp, string][] = [
  [/^(AccessControl|Authorization|Security)Exception|^InvalidToken/, "EACCES"],
  [/^ParentNotDirectoryException/, "ENOTDIR"],
  [/^FileAlreadyExistsException/, "EEXIST"],
  [/^PathIsNotEmptyDirectoryException/, "ENOTEMPTY"],
  [/^\w*QuotaExceededException/, "EDQUOT"],
  [/^FileNotFoundException/, "ENOENT"],
  [/^(InvalidPath|(Hadoop)?IllegalArgument|UnsupportedOperation|QueryParam|PathComponentTooLong)Exception/, "EINVAL"],
];

// A DataNode or HttpFS passes on the NameNode's exception inside a message of its own, so messages count too.
const standby = /StandbyException|ObserverRetryOnActive|is not supported in state standby/;
const passing = new RegExp(
  [
    "RetriableException|SafeModeException|is in safe mode|still not started|in startup mode",
    "Failed to find datanode|No active (and not excluded )?nodes contain|could only be written to|BlockMissingException",
    "^(Connect|ConnectTimeout|SocketTimeout|Socket|EOF|NoRouteToHost)Exception|Failed on local exception",
  ].join("|"),
);

const keyRefusal = /not allowed to do 'DECRYPT_EEK'|not authorized to perform \[DECRYPT_EEK\]/;

/** An error reply of WebHDFS. Its kind is told by the Java exception, since the status is nearly always 403 or 500. */
export class Refusal extends FileError {
  private constructor(
    code: string,
    path: string,
    detail: string | undefined,
    /** What may help: another NameNode, waiting, or nothing. */
    readonly remedy: "failover" | "wait" | "none",
    readonly status: number,
  ) {
    super(code, path, detail);
  }

  /** The daemon could not get the key of an encryption zone. */
  get isAboutKeys(): boolean {
    return keyRefusal.test(this.message);
  }

  get isAboutUnknownToken(): boolean {
    return /token .*can't be found in cache/is.test(this.message);
  }

  /** The same refusal, as one that another NameNode might not give. */
  worthFailover(path: string): Refusal {
    return new Refusal(this.code, path, "the NameNode does not know the delegation token", "failover", this.status);
  }

  static from(reply: HttpReply, path: string): Refusal {
    const { exception, message } = remoteException(reply);
    const text = `${exception}: ${message}`;
    let code = codes.find(([pattern]) => pattern.test(exception))?.[1] ?? "EIO";
    // The NameNode's permission check is what finds a file in the middle of a path.
    if (code === "EACCES" && /is not a directory|Ancestor .* not a directory/.test(message)) code = "ENOTDIR";
    // Under Ranger's plugin, only the message says so.
    if (code === "EIO" && /^(\S*ParentNotDirectoryException|Current inode is not a directory): /.test(message))
      code = "ENOTDIR";

    // Paths appear in messages, so only failures that have no other explanation are searched for these words.
    const unexplained = code === "EIO" || /^(SecurityException|InvalidToken)/.test(exception);
    if (unexplained && standby.test(text))
      return new Refusal("EIO", path, "the NameNode is on standby", "failover", reply.status);
    if (unexplained && (passing.test(text) || [502, 503, 504].includes(reply.status))) {
      return new Refusal("EIO", path, message, "wait", reply.status);
    }
    const isPlain = ["ENOENT", "EEXIST", "ENOTEMPTY"].includes(code);
    return new Refusal(code, path, isPlain ? undefined : message + advice(code, text), "none", reply.status);
  }
}

/** The Router, and HttpFS before Hadoop 3.4, lack some operations. */
export function isUnknownOperation(error: unknown): boolean {
  return error instanceof Refusal && error.status === 400;
}

function advice(code: string, text: string): string {
  if (text.includes("Hadoop IPC port")) return " This is the NameNode's RPC port: write hdfs://, or give its web port";
  if (keyRefusal.test(text)) {
    return ". To write in an encryption zone, the KMS must let the account named here use the zone's key. If it is the DataNodes', you can write through HttpFS instead";
  }
  if (proxyAdvice(text) || code !== "EACCES") return proxyAdvice(text);
  if (/InvalidToken|token .*(expired|can't be found)/is.test(text)) {
    return ". The application's delegation token has expired or was cancelled: submit it again";
  }
  return /Permission denied/.test(text) ? ". Ask the path's owner for access, or run as another user" : "";
}
