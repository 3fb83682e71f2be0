import { mavenJarFolder } from "../../scripts/setup/maven.js";

/** The release that stands for each supported Hadoop line. */
export const hadoopReleases: Readonly<Record<string, string>> = { "3.3": "3.3.6", "3.4": "3.4.3", "3.5": "3.5.0" };

/** Takes a line ("3.3") or a release ("3.3.4"). */
export function hadoopRelease(version: string = process.env.SPINDLE_TEST_HADOOP_VERSION || "3.4"): string {
  const release = hadoopReleases[version] ?? version;
  if (/^\d+\.\d+\.\d+$/.test(release)) return release;
  throw new Error(`"${version}" is not a Hadoop version. Give ${Object.keys(hadoopReleases).join(", ")} or a release.`);
}

const modules = [
  "hadoop-common",
  "hadoop-hdfs",
  "hadoop-hdfs-client",
  "hadoop-yarn-server-resourcemanager",
  "hadoop-yarn-server-nodemanager",
  "hadoop-yarn-server-timelineservice",
  "hadoop-yarn-client",
  "hadoop-mapreduce-client-core",
];

/** The folder of Apache Hadoop's jars, fetched on first use. */
export function hadoopJarFolder(version?: string): string {
  const release = hadoopRelease(version);
  return mavenJarFolder(
    `hadoop-${release}`,
    modules.map((name) => `org.apache.hadoop:${name}:${release}`),
  );
}

/** A value for `java -cp` that runs Hadoop's classes. No cluster needs to be running. */
export function hadoopClasspath(version?: string): string {
  return `${hadoopJarFolder(version)}/*`;
}

/** What Hadoop's KMS needs besides the jars of `hadoopJarFolder`. */
export function kmsJarFolder(version?: string): string {
  const release = hadoopRelease(version);
  return mavenJarFolder(
    `kms-${release}`,
    [`org.apache.hadoop:hadoop-kms:${release}`, "org.slf4j:jul-to-slf4j:1.7.36"],
    ["*:*"],
  );
}

/** HttpFS could not be fetched for 3.4.3 or 3.5.0. It is only a client of HDFS, so that of 3.3 serves every line. */
export function httpFsJarFolder(): string {
  const release = hadoopReleases["3.3"];
  const artifacts = ["hadoop-hdfs-httpfs", "hadoop-hdfs-client"].map((name) => `org.apache.hadoop:${name}:${release}`);
  return mavenJarFolder(`httpfs-${release}`, artifacts);
}
