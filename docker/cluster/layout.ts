import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Daemon, Plan, Site } from "./plan.js";

const log4j = `log4j.rootLogger=\${log.level},console
log4j.appender.console=org.apache.log4j.ConsoleAppender
log4j.appender.console.target=System.err
log4j.appender.console.layout=org.apache.log4j.PatternLayout
log4j.appender.console.layout.ConversionPattern=%d{ISO8601} %p %c{1}: %m%n
log4j.logger.org.apache.hadoop.util.NativeCodeLoader=ERROR
`;

/** The JVMs live for minutes and share few cores, so they are tuned to start cheaply. */
const sharedShell = `# Sourced by the other scripts, which set $home.
lib=$(cd "$home/lib" && pwd -P)
conf=$home/conf
heap=256
level=WARN
hadoop_java() {
  $launcher java -Xmx\${heap}m -Xms64m -XX:+UseSerialGC -XX:TieredStopAtLevel=1 -XX:-UsePerfData \\
    -XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote -XX:-PrintWarnings $java_options \\
    --add-opens=java.base/java.lang=ALL-UNNAMED -Djava.net.preferIPv4Stack=true \\
    -Dcluster.home="$home" -Ddaemon.home="$PWD" -Dlog.level=$level -Djava.security.krb5.conf="$home/security/krb5.conf" \\
    -Dlog4j.configuration="file:$home/bin/log4j.properties" -cp "$lib/*:$conf" "$@"
}
retry() {
  tries=0
  until "$@"; do
    tries=$((tries + 1))
    [ $tries -lt 1500 ] || return 1
    sleep 0.2
  done
}
await_file() { retry test -e "$1"; }
await() { retry grep -Eqs "$2" "$home/logs/$1.log" || { echo "$1 did not start:"; tail -n 40 "$home/logs/$1.log"; exit 1; }; }
`;

const preamble = `#!/bin/sh
set -e
home=$(cd "$(dirname "$0")/.." && pwd -P)
. "$home/bin/shared.sh"
`;

function daemonScript(daemon: Daemon): string {
  const firstRun = daemon.firstRun ? `if [ ! -e prepared ]; then\n  ${daemon.firstRun}\n  touch prepared\nfi\n` : "";
  return `${preamble}cd "$home/daemons/${daemon.name}"
conf=$PWD/conf
heap=${daemon.heapMb}
java_options="-Djava.io.tmpdir=$PWD/tmp"
mkdir -p tmp
${firstRun}level=INFO
launcher=exec
${daemon.command}
`;
}

function startAllScript(daemons: readonly Daemon[]): string {
  const start = daemons.map(({ name }) => `"$home/bin/${name}" >"$home/logs/${name}.log" 2>&1 &`);
  const wait = daemons.map(({ name, readyLine }) => `await ${name} '${readyLine}'`);
  return `${preamble}${[...start, ...wait].join("\n")}\n"$home/bin/make-folders"\necho "Hadoop is ready"\nwait\n`;
}

function clientPreamble(plan: Plan): string {
  const exports = Object.entries(plan.environment ?? {}).map(([name, value]) => `export ${name}="${value}"\n`);
  return preamble + exports.join("");
}

function makeFoldersScript(plan: Plan): string {
  const mkdir = "hadoop_java org.apache.hadoop.fs.FsShell -Dfs.permissions.umask-mode=000 -mkdir -p /tmp /user";
  return `${clientPreamble(plan)}${(plan.logIn ? [plan.logIn.superuser, mkdir, plan.logIn.user] : [mkdir]).join("\n")}\n`;
}

function siteFileOf(name: string): string {
  if (name.startsWith("yarn.scheduler.capacity.")) return "capacity-scheduler.xml";
  if (/^ssl\.(client|server)\./.test(name)) return `ssl-${name.split(".")[1]}.xml`;
  if (/^httpfs\.|^hadoop\.http\.authentication\.signature/.test(name)) return "httpfs-site.xml";
  if (name.includes("key.acl.")) return "kms-acls.xml";
  if (name.startsWith("hadoop.kms.")) return "kms-site.xml";
  if (name.startsWith("yarn.")) return "yarn-site.xml";
  return name.startsWith("dfs.") ? "hdfs-site.xml" : "core-site.xml";
}

function propertyXml(name: string, value: string): string {
  const escaped = (text: string): string => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  return `  <property><name>${escaped(name)}</name><value>${escaped(value)}</value></property>\n`;
}

function writeSiteFiles(folder: string, site: Site): void {
  const files = new Map<string, string>();
  for (const [name, value] of Object.entries(site)) {
    files.set(siteFileOf(name), (files.get(siteFileOf(name)) ?? "") + propertyXml(name, value));
  }
  mkdirSync(folder, { recursive: true });
  for (const [file, properties] of files) {
    writeFileSync(join(folder, file), `<?xml version="1.0"?>\n<configuration>\n${properties}</configuration>\n`);
  }
}

export interface SiteOverrides {
  /** Hadoop settings for clients and all daemons. Each goes to the site file that its name belongs in. */
  site?: Site;
  /** Hadoop settings for single daemons, by the daemon's name. */
  daemonSites?: Record<string, Site>;
}

/** Writes site files and shell scripts that need only Java and the jars in `folder/lib`. */
export function writeLayout(folder: string, plan: Plan, overrides: SiteOverrides): void {
  const script = (name: string, text: string): void => writeFileSync(join(folder, "bin", name), text, { mode: 0o755 });
  for (const name of ["bin", "logs"]) mkdirSync(join(folder, name), { recursive: true });
  const quiet = (plan.quietLoggers ?? []).map((name) => `log4j.logger.${name}=WARN\n`);
  writeFileSync(join(folder, "bin", "log4j.properties"), log4j + quiet.join(""));
  writeFileSync(join(folder, "bin", "shared.sh"), sharedShell);
  script("hadoop", `${clientPreamble(plan)}launcher=exec\nhadoop_java "$@"\n`);
  script("make-folders", makeFoldersScript(plan));
  script("start-all", startAllScript(plan.daemons));
  writeSiteFiles(join(folder, "conf"), { ...plan.site, ...overrides.site });
  for (const daemon of plan.daemons) {
    script(daemon.name, daemonScript(daemon));
    const conf = join(folder, "daemons", daemon.name, "conf");
    // HDFS insists on the folders of its web pages, which its jars leave out. Its REST API needs nothing in them.
    for (const site of ["hdfs", "datanode"]) mkdirSync(join(conf, "webapps", site), { recursive: true });
    for (const [name, text] of Object.entries(daemon.files ?? {})) writeFileSync(join(conf, name), text);
    writeSiteFiles(conf, {
      ...plan.site,
      ...plan.serverSite,
      ...daemon.site,
      ...overrides.site,
      ...overrides.daemonSites?.[daemon.name],
    });
  }
}

/** Of two values in a site file, Hadoop takes the later. */
export function addToSiteFiles(folder: string, site: Site): void {
  for (const [name, value] of Object.entries(site)) {
    const file = join(folder, siteFileOf(name));
    writeFileSync(
      file,
      readFileSync(file, "utf8").replace("</configuration>", (end) => propertyXml(name, value) + end),
    );
  }
}
