import { Settings } from "../../base/conf/settings.js";
import { bindAddressFor } from "../../base/net/addresses.js";
import { connect } from "../../base/net/index.js";
import { SpindleError } from "../../base/util/errors.js";
import type { ExecutorDemand } from "../../engine/scheduler/protocol.js";
import type { FileSystems } from "../../io/fs/file-systems.js";
import { containerCredentials } from "../../io/hadoop/ipc/credentials.js";
import type { ApplicationIdentity, ApplicationStart, BackendListener, ClusterBackend, Outcome } from "../backend.js";
import { launchIn, type MasterLaunch } from "./launch.js";
import { MasterLink } from "./master-link.js";
import { webProxy } from "./protocol/addresses.js";
import { applicationIdOf, parseContainerId } from "./protocol/ids.js";

/** The back end of a driver that an ApplicationMaster has started. The application ends when this process does. */
export class ClusterModeBackend implements ClusterBackend {
  private readonly link = new MasterLink();
  private joined: Promise<unknown> | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly fileSystems: FileSystems,
    private readonly masterPort: number,
  ) {}

  /** `spark.driver.host` is meant for the machine that submitted. */
  async driverHost(): Promise<{ bind: string; advertise: string }> {
    const host = process.env.NM_HOST as string;
    return { bind: await bindAddressFor(host), advertise: host };
  }

  async start(application: ApplicationStart, listener: BackendListener): Promise<ApplicationIdentity> {
    this.joined = this.join(application, listener);
    await this.joined;
    const containerId = parseContainerId(process.env.CONTAINER_ID ?? "");
    const applicationId = applicationIdOf(containerId);
    const proxy = webProxy(await this.fileSystems.configuration(), applicationId);
    return { applicationId, attemptId: String(containerId.attempt.number), proxy };
  }

  setDemand(demand: ExecutorDemand): void {
    this.link.setDemand(demand);
  }

  killExecutor(executorId: string): void {
    this.link.killExecutor(executorId);
  }

  setBusy(busy: boolean): void {
    this.link.setBusy(busy);
  }

  async stop(outcome: Outcome): Promise<void> {
    await this.joined?.catch(() => {});
    await this.link.stop(outcome, this.settings.get("spark.network.timeout"));
  }

  private async join(application: ApplicationStart, listener: BackendListener): Promise<void> {
    // The link follows the submission's settings, whatever the program has set since.
    const launch = launchIn<MasterLaunch>(containerCredentials());
    const access = { secret: Buffer.from(launch.secret, "base64"), settings: new Settings(launch.settings) };
    const connection = await connect({ host: "127.0.0.1", port: this.masterPort, ...access });
    connection.ref();
    const lost = new SpindleError("The ApplicationMaster is gone, or serves another SparkContext of this program.");
    await new Promise((resolve, reject) => {
      connection.onClose(() => reject(lost));
      void this.link.accept(connection, application, listener, () => listener.failed(lost)).then(resolve);
    });
  }
}
