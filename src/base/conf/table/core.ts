import { decimal, duration, flag, integer, list, oneOf, size, text } from "../setting.js";

export const coreSettings = {
  "spark.app.name": text(undefined, "The application's name. By default, the name of the program's file."),
  "spark.master": text(
    "local[*]",
    "Where to run: `local[N]`, or a cluster. `spindle submit --help` lists the masters.",
  ),
  "spark.submit.deployMode": oneOf("client", "cluster")("client", "Whether the driver runs here or on the cluster."),
  "spark.default.parallelism": integer(1)(undefined, "Partitions of `parallelize` and of shuffles that name none."),
  "spark.driver.host": text(undefined, "The name that executors use to reach the driver."),
  "spark.driver.bindAddress": text(
    undefined,
    "The address that the driver listens on. By default, `spark.driver.host`.",
  ),
  "spark.driver.port": integer()("0", "The driver's port; 0 takes a free one."),
  "spark.driver.memory": size("m")("1g", "The driver's heap, when `spindle submit` starts it."),
  "spark.driver.maxResultSize": size()("1g", "The most that one action may send to the driver; 0 is no limit."),
  "spark.executor.instances": integer()("2", "Executors to ask the cluster for."),
  "spark.executor.cores": integer(1)("1", "Tasks that an executor runs at once, each in its own thread."),
  "spark.executor.memory": size("m")("1g", "An executor's heap, divided evenly between its threads."),
  "spark.executor.memoryOverhead": size("m")(
    undefined,
    "Container memory beyond the heap. By default a tenth of the heap, and at least 384m.",
  ),
  "spark.executor.heartbeatInterval": duration("ms")("10s", "How often an executor tells the driver that it is alive."),
  "spark.network.timeout": duration()("120s", "The silence after which a peer counts as lost."),
  "spark.local.dir": list(
    undefined,
    "Folders for shuffle, spill and cache files. A cluster that gives executors folders overrides it.",
  ),
  "spark.memory.fraction": decimal(0.05, 0.9)(
    "0.6",
    "The share of the heap for aggregations, sorts and cached blocks.",
  ),
  "spark.memory.storageFraction": decimal(0, 1)(
    "0.5",
    "The part of that share from which tasks cannot evict cached blocks.",
  ),
  "spark.reducer.maxSizeInFlight": size("m")("16m", "Shuffle data that one reducer fetches ahead."),
  "spark.task.reaper.killTimeout": duration("ms")(
    "2s",
    "How long a killed task may take to stop before its thread is ended.",
  ),
  "spark.cleaner.referenceTracking": flag(
    "true",
    "Remove the blocks, shuffle files and broadcasts that the program can no longer reach.",
  ),
  "spark.cleaner.referenceTracking.cleanCheckpoints": flag("false", "Also delete the checkpoints of such RDDs."),
  "spark.cleaner.periodicGC.interval": duration()("30min", "How often the driver collects garbage to find them."),
  "spark.checkpoint.dir": text(undefined, "Where `checkpoint` writes, unless `setCheckpointDir` says otherwise."),
  "spark.app.id": text(undefined, "Set by Spindle: the application's id."),
  "spark.files": list("", "Files to place on every executor; find them with `SparkFiles.get`."),
  "spark.archives": list("", "Archives to unpack on every executor; find them with `SparkFiles.get`."),
  "spindle.executor.nodeOptions": text("", "More options for the executors' `node`, such as `--cpu-prof`."),
  "spindle.profile": flag("false", "Sample where tasks spend their time, for each stage's page and one profile file."),
  "spindle.profile.path": text(
    undefined,
    "Where that profile is saved. By default `tasks.cpuprofile` in the driver's working folder, except in cluster mode.",
  ),
  "spindle.task.debugPort": integer()(
    undefined,
    "With a local master, run tasks one at a time, once a debugger has attached to this port on loopback; 0 takes any.",
  ),
};
