export type Site = Record<string, string>;

export interface Daemon {
  readonly name: string;
  /** The shell command that the daemon's process becomes. `hadoop_java` is `java` with Hadoop's jars and settings. */
  readonly command: string;
  readonly heapMb: number;
  /** Which of the plan's `hosts` it runs on. */
  readonly host?: string;
  /** Shell lines that run before the daemon's first start. */
  readonly firstRun?: string;
  /** Settings that only this daemon sees. */
  readonly site?: Site;
  /** Further files of its conf folder, by name. */
  readonly files?: Record<string, string>;
  /** An extended regular expression for the line that the daemon logs once it serves. */
  readonly readyLine: string;
}

/** What a profile is made of. */
export interface Plan {
  /** Settings of clients and daemons alike. */
  readonly site: Site;
  /** Settings that clients do not see. */
  readonly serverSite: Site;
  readonly daemons: readonly Daemon[];
  /** The hosts to make for the daemons. Without them, all run on loopback. */
  readonly hosts?: readonly string[];
  /** The base URL of each daemon's web server. */
  readonly urls: Record<string, string>;
  /** What clients need in their environment besides HADOOP_CONF_DIR. */
  readonly environment?: Record<string, string>;
  /** Log4j loggers that report warnings only. */
  readonly quietLoggers?: readonly string[];
  /** Shell commands that get a Kerberos ticket. */
  readonly logIn?: { readonly superuser: string; readonly user: string };
}

export interface PlanInput {
  readonly folder: string;
  /** Returns a port that has not been returned before. */
  nextPort(): number;
  /** With none, the simple profile has no ResourceManager either. */
  readonly nodeManagers: number;
  readonly httpFs: boolean;
  readonly scheduler: "capacity" | "fair";
}

export const host = "localhost";

/** Hadoop expands these Java system properties in site files, so a cluster's folder can be moved or copied. */
export const clusterHome = `\${cluster.home}`;
export const daemonHome = `\${daemon.home}`;
