import { duration, flag, integer, list, size, text } from "../../base/conf/setting.js";
import { protocolSettings } from "./protocol/settings.js";

export const yarnSettings = {
  "spark.yarn.queue": text("default", "The queue that the application is submitted to."),
  "spark.yarn.tags": list("", "The application's tags in YARN."),
  "spark.yarn.priority": integer()(undefined, "The application's priority in its queue; higher goes first."),
  "spark.yarn.applicationType": text("SPINDLE", "The application's type in YARN, which `spindle list` selects by."),
  "spark.yarn.am.nodeLabelExpression": text(undefined, "The node label for the ApplicationMaster's container."),
  "spark.yarn.executor.nodeLabelExpression": text(undefined, "The node label for executors' containers."),
  "spark.yarn.am.memory": size("m")("512m", "The ApplicationMaster's memory in client mode."),
  "spark.yarn.am.memoryOverhead": size("m")(
    undefined,
    "Container memory beyond that. By default a tenth of it, and at least 384m.",
  ),
  "spark.yarn.am.cores": integer(1)("1", "The ApplicationMaster's cores in client mode."),
  "spark.yarn.maxAppAttempts": integer(1)(
    undefined,
    "How often the ApplicationMaster may be started. By default `yarn.resourcemanager.am.max-attempts`, or else 2.",
  ),
  "spark.yarn.am.attemptFailuresValidityInterval": duration("ms")(
    undefined,
    "How long a failed ApplicationMaster counts against that limit. By default for ever.",
  ),
  "spark.yarn.scheduler.heartbeat.interval-ms": duration("ms")(
    "1s",
    "How often the ApplicationMaster calls the ResourceManager while it waits for nothing.",
  ),
  "spark.yarn.scheduler.initial-allocation.interval": duration("ms")(
    "50ms",
    "How often it calls when it has just asked for containers. The pause grows with the wait.",
  ),
  "spark.yarn.submit.waitAppCompletion": flag("true", "Whether `spindle submit` waits for a cluster-mode application."),
  "spark.yarn.report.interval": duration("ms")("1s", "The longest pause between looks at an application's state."),
  "spark.yarn.stagingDir": text(
    undefined,
    "The folder that holds each user's staged files, in a folder named after the user. By default, the HDFS home.",
  ),
  "spark.yarn.submit.file.replication": integer(1)(undefined, "The replication of staged files. By default, HDFS's."),
  "spark.yarn.historyServer.address": text(
    undefined,
    "Where `spindle history` listens, as HOST:PORT or a URL. YARN's link to a finished application leads there.",
  ),
  "spindle.yarn.node": text(
    undefined,
    "The Node.js for containers: `linux-x64` or `linux-arm64` for one from npm, a Linux binary or a .tar.gz from nodejs.org, local or on HDFS, or `local:/PATH` for one that every node has. By default, the one that submits, or from macOS and Windows `linux-x64`.",
  ),
  "spindle.yarn.cache.maxAge": duration()("30d", "How long an unused Node.js, runtime or program stays in HDFS."),
  ...protocolSettings,
  "spindle.yarn.client.port": integer()(
    "0",
    "The port on which a client-mode driver listens for its ApplicationMaster; 0 takes a free one.",
  ),
};
