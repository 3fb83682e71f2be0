import { execFile, spawn } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir, userInfo } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { Hosts } from "../hosts/hosts.js";
import { requireNamespaces } from "../hosts/namespaces.js";
import { startDaemonHosts } from "./daemon-hosts.js";
import { haPlan } from "./ha-profile.js";
import { hostsPlan } from "./hosts-profile.js";
import { hadoopJarFolder, hadoopRelease, httpFsJarFolder, kmsJarFolder } from "./jars.js";
import { addToSiteFiles, type SiteOverrides, writeLayout } from "./layout.js";
import type { Plan, PlanInput, Site } from "./plan.js";
import { freePortBlock } from "./ports.js";
import { containerProcesses, runningProcess, signalGroup } from "./processes.js";
import { securePlan } from "./secure-profile.js";
import { simplePlan } from "./simple-profile.js";

const profiles = {
  simple: simplePlan,
  ha: haPlan,
  hosts: hostsPlan,
  secure: (input: PlanInput) => securePlan(input, simplePlan),
  "secure-ha": (input: PlanInput) => securePlan(input, haPlan),
};
export type Profile = keyof typeof profiles;
export const profileNames = Object.keys(profiles) as Profile[];

export interface ClusterOptions extends SiteOverrides {
  /** Emptied if it holds a stopped cluster. The default is a temporary folder, which `stop` removes. */
  folder?: string;
  profile?: Profile;
  /** Takes the place of the profile's plan, for a set-up that no profile has. */
  plan?: (input: PlanInput) => Plan;
  /** A Hadoop line or release. The default is SPINDLE_TEST_HADOOP_VERSION, or else 3.4. */
  version?: string;
  scheduler?: PlanInput["scheduler"];
  /** The default is 2, and 3 in the hosts profile. With 0, the simple profile is HDFS alone. */
  nodeManagers?: number;
  /** Adds the daemon `httpfs`, in the simple and ha profiles. */
  httpFs?: boolean;
  /** The first of the consecutive ports to use. The default is a free range. */
  firstPort?: number;
  /** Keeps the daemons running after this process exits. */
  detached?: boolean;
}

interface Description {
  readonly profile: Profile;
  readonly version: string;
  readonly temporary: boolean;
  readonly plan: Plan;
}

const descriptionFile = "cluster.json";
const patienceMs = 300_000;

/** Apache Hadoop's daemons on loopback, each in its own JVM. All state is in `folder`, so any process can `open` it. */
export class HadoopCluster {
  private readonly killOnExit = (): void => this.killEverything();

  private constructor(
    readonly folder: string,
    private readonly description: Description,
  ) {}

  /** Writes a cluster's folder without starting it. */
  static async create(options: ClusterOptions = {}): Promise<HadoopCluster> {
    const {
      profile = "simple",
      scheduler = "capacity",
      nodeManagers = profile === "hosts" ? 3 : 2,
      httpFs = false,
    } = options;
    if (httpFs && profile.startsWith("secure")) throw new Error("The secure profiles have no HttpFS.");
    if (httpFs && profile === "hosts") throw new Error("The hosts profile has no HttpFS.");
    if (profile === "hosts") requireNamespaces();
    const version = hadoopRelease(options.version);
    const jars = hadoopJarFolder(version);
    const folder = emptyClusterFolder(options.folder ?? fs.mkdtempSync(join(tmpdir(), "spindle-hadoop-")));
    let port = options.firstPort ?? (await freePortBlock());
    const plan = (options.plan ?? profiles[profile])({
      folder,
      nextPort: () => port++,
      scheduler,
      nodeManagers,
      httpFs,
    });
    const description: Description = { profile, version, temporary: options.folder === undefined, plan };
    fs.writeFileSync(join(folder, descriptionFile), JSON.stringify(description, null, 2));
    fs.symlinkSync(jars, join(folder, "lib"));
    if (httpFs) fs.symlinkSync(httpFsJarFolder(), join(folder, "httpfs-lib"));
    if (plan.urls.kms) fs.symlinkSync(kmsJarFolder(version), join(folder, "kms-lib"));
    writeLayout(folder, plan, options);
    return new HadoopCluster(folder, description);
  }

  /** Resolves once HDFS takes writes and every NodeManager has registered. */
  static async start(options: ClusterOptions = {}): Promise<HadoopCluster> {
    const cluster = await HadoopCluster.create(options);
    process.on("exit", cluster.killOnExit);
    try {
      const { plan } = cluster.description;
      if (plan.hosts) await startDaemonHosts(cluster.folder, plan, options.detached ?? false);
      await Promise.all(cluster.daemons.map((name) => cluster.startDaemon(name)));
      await cluster.makeFolders();
    } catch (error) {
      await cluster.stop();
      throw error;
    }
    if (options.detached) process.off("exit", cluster.killOnExit);
    return cluster;
  }

  static open(folder: string): HadoopCluster {
    const file = join(folder, descriptionFile);
    if (!fs.existsSync(file)) throw new Error(`There is no test cluster in ${folder}.`);
    return new HadoopCluster(fs.realpathSync(folder), JSON.parse(fs.readFileSync(file, "utf8")));
  }

  /** The value for HADOOP_CONF_DIR. */
  get confDir(): string {
    return join(this.folder, "conf");
  }

  /** All that a client needs in its environment. In the secure profile, that includes a ticket of alice. */
  get environment(): Record<string, string> {
    return { HADOOP_CONF_DIR: this.confDir, ...this.description.plan.environment };
  }

  /** A value for `java -cp` with Hadoop's jars and the client's site files. */
  get classpath(): string {
    return `${join(this.folder, "lib")}/*:${this.confDir}`;
  }

  get version(): string {
    return this.description.version;
  }

  /** The profile's settings for clients, such as `fs.defaultFS`. */
  get site(): Readonly<Site> {
    return this.description.plan.site;
  }

  /** In the simple profile: namenode, resourcemanager, datanode, nodemanager1, nodemanager2. */
  get daemons(): string[] {
    return this.description.plan.daemons.map(({ name }) => name);
  }

  /** The base URL of each daemon's web server. */
  get urls(): Readonly<Record<string, string>> {
    return this.description.plan.urls;
  }

  /** In the hosts profile: master, worker1 and so on, and client. Only they can reach the daemons. */
  get hosts(): Hosts {
    if (!this.description.plan.hosts) throw new Error("Only a cluster of the hosts profile has hosts.");
    return Hosts.open(join(this.folder, "hosts"));
  }

  /** A base URL of the daemon's web server that this process can reach, also in the hosts profile. */
  async reachableUrl(name: string): Promise<string> {
    if (!this.description.plan.hosts) return this.urls[name];
    const { hostname, port } = new URL(this.urls[name]);
    return `http://127.0.0.1:${await this.hosts.get(hostname).forward(Number(port))}`;
  }

  /** A NodeManager's holds `local` (its local directory) and `containers` (their logs). */
  daemonFolder(name: string): string {
    if (!this.daemons.includes(name)) throw new Error(`No daemon is named ${name}: ${this.daemons.join(", ")} are.`);
    return join(this.folder, "daemons", name);
  }

  logFile(name: string): string {
    return join(this.folder, "logs", `${name}.log`);
  }

  /** Undefined when the daemon is not running. */
  pid(name: string): number | undefined {
    return runningProcess(join(this.daemonFolder(name), "pid"), this.daemonFolder(name));
  }

  /** The process id of each running container, by container id, on one NodeManager or on all. */
  containers(nodeManager?: string): Map<string, number> {
    const names = nodeManager ? [nodeManager] : this.daemons;
    return new Map(names.flatMap((name) => [...containerProcesses(this.daemonFolder(name))]));
  }

  /** Runs a Java class with Hadoop's jars and the client's site files, and returns its standard output. */
  async java(mainClass: string, ...args: string[]): Promise<string> {
    const options = { env: javaEnvironment(), maxBuffer: 256 * 1024 * 1024 };
    const script = join(this.folder, "bin", "hadoop");
    if (this.description.plan.hosts) return this.hosts.get("client").run(script, [mainClass, ...args], options);
    return (await promisify(execFile)(script, [mainClass, ...args], options)).stdout;
  }

  /** The name of the daemon that is active in this role. With high availability, waits until one of the two is. */
  async active(role: "namenode" | "resourcemanager"): Promise<string> {
    if (this.daemons.includes(role)) return role;
    for (const deadline = Date.now() + patienceMs; Date.now() < deadline; await sleep(200)) {
      for (const number of [1, 2]) {
        // The log says so without a Kerberos ticket. A NameNode's state is in that of its controller.
        const log = fs.readFileSync(this.logFile(`${role === "namenode" ? "failover" : role}${number}`), "utf8");
        const lastChange = log.match(/transitioned .*to \w+ state|Quitting master election|STARTUP_MSG/gi)?.at(-1);
        if (lastChange?.endsWith("active state") && this.pid(role + number) !== undefined) return role + number;
      }
    }
    throw new Error(`No ${role} became active.`);
  }

  /** Resolves once the daemon serves. It keeps its ports and its data from earlier runs. */
  async startDaemon(name: string): Promise<void> {
    if (this.pid(name) !== undefined) throw new Error(`${name} is already running.`);
    const log = fs.openSync(this.logFile(name), "a");
    const logStart = fs.fstatSync(log).size;
    const { host, readyLine } = this.description.plan.daemons[this.daemons.indexOf(name)];
    const machine = host ? this.hosts.get(host) : { spawn };
    const child = machine.spawn(join(this.folder, "bin", name), [], {
      cwd: this.daemonFolder(name),
      env: javaEnvironment(),
      stdio: ["ignore", log, log],
      detached: true,
    });
    child.unref();
    fs.closeSync(log);
    fs.writeFileSync(join(this.daemonFolder(name), "pid"), String(child.pid));

    const ready = new RegExp(readyLine);
    for (const deadline = Date.now() + patienceMs; ; await sleep(200)) {
      const text = fs.readFileSync(this.logFile(name)).subarray(logStart).toString();
      if (ready.test(text)) return;
      if (child.exitCode !== null || child.signalCode !== null || Date.now() > deadline) {
        throw new Error(`${name} did not start. Its log ends:\n${text.replace(/^STARTUP_MSG.*\n/gm, "").slice(-5000)}`);
      }
    }
  }

  /** SIGKILL. A NodeManager's containers live on unless `withContainers` is set, which is the loss of the machine. */
  async killDaemon(name: string, options: { withContainers?: boolean } = {}): Promise<void> {
    await this.endDaemon(name, "SIGKILL");
    if (options.withContainers) for (const pid of this.containers(name).values()) signalGroup(pid, "SIGKILL");
  }

  /** SIGTERM, as Hadoop's own scripts stop a daemon. */
  stopDaemon(name: string): Promise<void> {
    return this.endDaemon(name, "SIGTERM");
  }

  /** Kills the daemon and starts it again, from now on with `site` among its settings. */
  async restartDaemon(name: string, site: Site = {}): Promise<void> {
    await this.killDaemon(name);
    addToSiteFiles(join(this.daemonFolder(name), "conf"), site);
    await this.startDaemon(name);
  }

  /** Ends every daemon and container. */
  async stop(): Promise<void> {
    await Promise.all(this.daemons.map((name) => this.killDaemon(name, { withContainers: true })));
    if (fs.existsSync(join(this.folder, "hosts", "hosts.json"))) await this.hosts.stop();
    process.off("exit", this.killOnExit);
    if (this.description.temporary) fs.rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }

  private killEverything(): void {
    for (const pid of [...this.daemons.map((name) => this.pid(name)), ...this.containers().values()]) {
      if (pid !== undefined) signalGroup(pid, "SIGKILL");
    }
  }

  private async endDaemon(name: string, signal: NodeJS.Signals): Promise<void> {
    const pid = this.pid(name);
    if (pid === undefined) return;
    signalGroup(pid, signal);
    for (const deadline = Date.now() + patienceMs; this.pid(name) !== undefined; await sleep(50)) {
      if (Date.now() > deadline) throw new Error(`${name} (process ${pid}) did not end after ${signal}.`);
    }
  }

  private async makeFolders(): Promise<void> {
    if (this.description.plan.logIn) {
      const [script, options] = [join(this.folder, "bin", "make-folders"), { env: javaEnvironment() }];
      if (this.description.plan.hosts) await this.hosts.get("client").run(script, [], options);
      else await promisify(execFile)(script, options);
      return;
    }
    // The same over HTTP saves a JVM.
    const nameNode = await this.reachableUrl(await this.active("namenode"));
    const user = encodeURIComponent(userInfo().username);
    for (const path of ["/tmp", "/user"]) {
      const reply = await fetch(`${nameNode}/webhdfs/v1${path}?op=MKDIRS&permission=777&user.name=${user}`, {
        method: "PUT",
      });
      const text = await reply.text();
      if (!reply.ok) throw new Error(`Making ${path} failed: ${text}`);
    }
  }
}

/** Daemons and their containers see nothing of the caller's Hadoop or Node settings. */
function javaEnvironment(): NodeJS.ProcessEnv {
  return { PATH: process.env.PATH, LANG: "C.UTF-8", MALLOC_ARENA_MAX: "2" };
}

function emptyClusterFolder(folder: string): string {
  if (fs.existsSync(join(folder, descriptionFile))) {
    const earlier = HadoopCluster.open(folder);
    if (earlier.daemons.some((name) => earlier.pid(name) !== undefined)) {
      throw new Error(`A cluster is already running in ${folder}. Stop it with: npm run hadoop -- stop`);
    }
    fs.rmSync(folder, { recursive: true });
  }
  fs.mkdirSync(folder, { recursive: true });
  if (fs.readdirSync(folder).length > 0) throw new Error(`${folder} is neither empty nor a test cluster's folder.`);
  return fs.realpathSync(folder);
}
