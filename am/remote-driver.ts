import { connect } from "../src/base/net/index.js";
import { messageOf } from "../src/base/util/errors.js";
import type { Address } from "../src/io/hadoop/ipc/connection.js";
import type { ApplicationMaster, Verdict } from "./application-master.js";

/** Client mode: serves the driver on the machine that submitted, and ends the application when that driver ends. */
export async function serveRemoteDriver(master: ApplicationMaster, address: Address): Promise<void> {
  let finishing: Promise<void> | undefined;
  const finish = (verdict: Verdict): Promise<void> => {
    finishing ??= master.finish(verdict);
    return finishing;
  };
  const hopeless = master.hopeless.then(finish);

  const serve = async (): Promise<void> => {
    const secret = Buffer.from(master.launch.secret, "base64");
    const connection = await connect({ ...address, secret, settings: master.settings }).catch(async (error) => {
      const diagnostics = `The ApplicationMaster cannot reach the driver. ${messageOf(error)} If the driver still runs, set spark.driver.host to a name by which the cluster reaches its machine, or use --deploy-mode cluster.`;
      await finish({ status: "FAILED", diagnostics });
    });
    if (!connection) return;
    connection.ref();
    await master.serve(connection, ({ succeeded, diagnostics = "" }) =>
      finish({ status: succeeded ? "SUCCEEDED" : "FAILED", diagnostics }),
    );
    await new Promise((resolve) => connection.onClose(resolve));
    // A driver that exits, even on an error, says so first.
    await finish({ status: "KILLED", diagnostics: "The driver was interrupted, killed or cut off from the cluster." });
  };
  await Promise.race([serve(), hopeless]);
}
