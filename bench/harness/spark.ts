import { createHash } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { cachedFolder } from "../../scripts/setup/cache.js";
import { run } from "../../scripts/setup/run.js";
import { sparkHome, sparkPython, sparkRelease } from "../../scripts/setup/spark.js";
import { type Command, confFlags, type Launch, type SettingValues } from "./launch.js";

const logSettings = `rootLogger.level = warn
rootLogger.appenderRef.stderr.ref = console
appender.console.type = Console
appender.console.name = console
appender.console.target = SYSTEM_ERR
`;

/** The collector with the best throughput. The small class space fits YARN's limit on virtual memory. */
const javaOptions = "-XX:+UseParallelGC -XX:CompressedClassSpaceSize=256m";

function programsJar(sources: string): string {
  const files = readdirSync(sources).map((name) => join(sources, name));
  const hash = createHash("sha1").update(sparkRelease);
  for (const file of files) hash.update(readFileSync(file));
  const folder = cachedFolder(`bench-java-${hash.digest("hex").slice(0, 8)}`, (draft) => {
    const classes = join(draft, "classes");
    run("javac", ["-proc:none", "-cp", `${sparkHome()}/jars/*`, "-d", classes, ...files]);
    run("jar", ["--create", "--file", join(draft, "programs.jar"), "-C", classes, "."]);
  });
  return join(folder, "programs.jar");
}

/** Spark's jars in one archive, for `spark.yarn.archive`. */
function jarsArchive(): string {
  const folder = cachedFolder(`bench-spark-jars-${sparkRelease}`, (draft) => {
    run("jar", ["-c0Mf", join(draft, "spark-jars.zip"), "-C", join(sparkHome(), "jars"), "."]);
  });
  return join(folder, "spark-jars.zip");
}

async function yarnSettings({ hadoop, yarn }: Launch): Promise<SettingValues> {
  if (!hadoop || !yarn) return {};
  const javaHome = dirname(dirname(realpathSync(run("sh", ["-c", "command -v java"]).trim())));
  return {
    "spark.yarn.archive": await hadoop.upload(jarsArchive()),
    "spark.yarn.appMasterEnv.JAVA_HOME": javaHome,
    "spark.executorEnv.JAVA_HOME": javaHome,
    "spark.yarn.am.extraJavaOptions": javaOptions,
    "spark.executor.extraJavaOptions": javaOptions,
    // The test cluster's NodeManagers have no Hadoop installation to add.
    "spark.yarn.populateHadoopClasspath": "false",
    // Spark otherwise looks at its application once a second.
    "spark.yarn.report.interval": "100ms",
  };
}

async function submit(
  launch: Launch,
  settings: SettingValues,
  program: string[],
  environment: SettingValues = {},
): Promise<Command> {
  const home = sparkHome();
  const confFolder = join(launch.folder, "spark-conf");
  mkdirSync(confFolder, { recursive: true });
  writeFileSync(join(confFolder, "log4j2.properties"), logSettings);
  const flags = confFlags({
    ...settings,
    ...(await yarnSettings(launch)),
    "spark.serializer": "org.apache.spark.serializer.KryoSerializer",
    "spark.kryo.referenceTracking": "false",
    "spark.driver.extraJavaOptions": javaOptions,
    "spark.driver.host": "localhost",
    "spark.hadoop.mapreduce.fileoutputcommitter.algorithm.version": "2",
  });
  return {
    file: join(home, "bin", "spark-submit"),
    args: [...flags, ...program, ...launch.args],
    environment: {
      ...launch.hadoop?.cluster.environment,
      ...environment,
      SPARK_HOME: home,
      SPARK_CONF_DIR: confFolder,
      SPARK_LOCAL_IP: "127.0.0.1",
    },
  };
}

export function sparkCommand(launch: Launch, settings: SettingValues, sources: string): Promise<Command> {
  const className = launch.program.replace(/(?:^|-)(.)/g, (_, letter: string) => letter.toUpperCase());
  const program = ["--class", className, `local:${programsJar(sources)}`];
  return submit(launch, { ...settings, "spark.app.name": launch.program }, program);
}

export function pysparkCommand(launch: Launch, settings: SettingValues, sources: string): Promise<Command> {
  const libraries = join(sparkHome(), "python", "lib");
  const archives = readdirSync(libraries).filter((name) => name.endsWith(".zip"));
  // On top of the JVM's heap, so that Python spills no earlier than the others.
  const workerMemory = { "spark.python.worker.memory": launch.yarn ? "768m" : "2g" };
  return submit(
    launch,
    { ...settings, ...workerMemory },
    [join(sources, `${launch.program.replaceAll("-", "_")}.py`)],
    {
      PYSPARK_PYTHON: sparkPython(),
      PYSPARK_ARCHIVES_PATH: archives.map((name) => `local:${join(libraries, name)}`).join(","),
      PYTHONDONTWRITEBYTECODE: "1",
    },
  );
}
