import { setTimeout as sleep } from "node:timers/promises";
import { SpindleError } from "../../../base/util/errors.js";
import { ConnectionError } from "../../../io/hadoop/http-errors.js";
import { IpcConnection, type IpcMethod, RemoteError } from "../../../io/hadoop/ipc/connection.js";
import type { Token } from "../../../io/hadoop/ipc/credentials.js";
import type { Protection } from "../../../io/hadoop/ipc/digest-md5.js";
import { formatAddress } from "./addresses.js";
import { type ContainerLaunch, launchMessage } from "./container-launch.js";
import * as messages from "./messages.js";

const protocol = "org.apache.hadoop.yarn.api.ContainerManagementProtocolPB";
const callTimeoutMs = 30_000;
/** Few, because the allocator does better to try another host, and comes back to this one if there is none. */
const retryPausesMs = [500, 2000];

/** Whether a call failed because the NodeManager is down or still starting. */
export function isAway(error: unknown): boolean {
  return (
    error instanceof ConnectionError || (error instanceof RemoteError && error.exception === "NMNotYetReadyException")
  );
}

/** Starts and stops containers on any NodeManager. */
export class NodeManagerClient {
  private readonly tokens = new Map<string, Token>();

  constructor(private readonly protections: readonly Protection[]) {}

  /** The ResourceManager sends a node's token with its first container, and again when it has changed its key. */
  addTokens(nodeTokens: readonly messages.NodeToken[]): void {
    for (const { node, token } of nodeTokens) this.tokens.set(formatAddress(node), token);
  }

  start(container: messages.Container, launch: ContainerLaunch): Promise<void> {
    const context = launchMessage(launch);
    return this.call(container, messages.startContainers, { start: { context, token: container.token } });
  }

  stop(container: messages.Container): Promise<void> {
    return this.call(container, messages.stopContainers, { containerId: container.containerId });
  }

  private async call<Request>(
    { node }: messages.Container,
    method: IpcMethod<Request, { failures: readonly messages.Failure[] }>,
    request: Request,
  ): Promise<void> {
    for (let attempt = 0; ; attempt++) {
      const token = this.tokens.get(formatAddress(node));
      if (!token) throw new SpindleError(`The ResourceManager sent no token for ${formatAddress(node)}.`);
      const { protections } = this;
      const connection = new IpcConnection({ ...node, protocol, token, protections, timeoutMs: callTimeoutMs });
      try {
        const [failure] = (await connection.call(method, request)).failures;
        if (failure) throw new RemoteError(failure.exception.className, failure.exception.text);
        return;
      } catch (error) {
        // A container's token is good for one start, so a call that may have arrived is not repeated.
        const isRestarting = isAway(error) && !(error instanceof ConnectionError && error.mayHaveArrived);
        if (!isRestarting || attempt === retryPausesMs.length) throw error;
        await sleep(retryPausesMs[attempt]);
      } finally {
        connection.close();
      }
    }
  }
}
