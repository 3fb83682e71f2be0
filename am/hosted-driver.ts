import { mkdtempSync } from "node:fs";
import { constants } from "node:os";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { listen } from "../src/base/net/index.js";
import { log } from "../src/base/util/log.js";
import { webAssemblyLimit } from "../src/cluster/executor-process.js";
import { type ProgramEnd, startProgram } from "../src/cluster/program-process.js";
import { withLocalizedFiles } from "../src/cluster/remote/driver-files.js";
import { driverMemory, explainExit } from "../src/cluster/yarn/exits.js";
import { type DriverPlace, linkNames } from "../src/cluster/yarn/launch.js";
import { masterPortVariable } from "../src/cluster/yarn/master-link.js";
import { masterSize } from "../src/cluster/yarn/sizes.js";
import type { ApplicationMaster, Verdict } from "./application-master.js";

/** How long a program whose jobs can only fail gets to end by itself. */
const farewellMs = 30_000;
/** These keep its address space small, which YARN limits too. */
const driverNodeOptions = ["--v8-pool-size=2", "--disable-wasm-trap-handler"];

/** A program's own failure would only recur, so it ends the application. One that was killed gets another attempt. */
function judge({ code, signal, error }: ProgramEnd): Verdict {
  if (code === 0) return { status: "SUCCEEDED", diagnostics: "" };
  if (!signal) return { status: "FAILED", diagnostics: error ?? `The program exited with code ${code}.` };
  const exitStatus = 128 + constants.signals[signal];
  if (signal === "SIGKILL" || signal === "SIGTERM") {
    log.error(`The driver was ended by ${signal}.`);
    process.exit(exitStatus);
  }
  return { status: "FAILED", diagnostics: `The driver crashed. ${explainExit(exitStatus, "", driverMemory).reason}` };
}

/** Cluster mode: runs the program in a child process, where it cannot hold up the heartbeat, until it exits. */
export async function hostDriver(master: ApplicationMaster, place: DriverPlace & { mode: "cluster" }): Promise<void> {
  const { launch, settings } = master;
  const secret = Buffer.from(launch.secret, "base64");
  const server = await listen({ host: "127.0.0.1", port: 0, secret, settings }, (connection) => {
    void master.serve(connection, () => {});
  });
  const { child, ended } = startProgram({
    main: resolve(linkNames.program, place.main),
    source: place.source,
    args: place.args,
    settings: withLocalizedFiles(settings, place.files),
    scratchFolder: mkdtempSync(resolve("__spindle_driver__")),
    nodeOptions: [...driverNodeOptions, webAssemblyLimit(masterSize(settings).memoryMb * 2 ** 20)],
    environment: { ...launch.hiddenEnvironment, [masterPortVariable]: String(server.port) },
  });
  process.once("exit", () => child.kill("SIGKILL"));

  const verdict = await Promise.race([ended.then(judge), master.hopeless]);
  await Promise.race([ended, sleep(farewellMs)]);
  await master.finish(verdict);
}
