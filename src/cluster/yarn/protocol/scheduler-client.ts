import { setTimeout as sleep } from "node:timers/promises";
import { SpindleError } from "../../../base/util/errors.js";
import { log } from "../../../base/util/log.js";
import type { HadoopConfiguration } from "../../../io/hadoop/configuration.js";
import { ConnectionError } from "../../../io/hadoop/http-errors.js";
import {
  type Address,
  IpcConnection,
  type IpcMethod,
  RemoteError,
  rpcProtections,
} from "../../../io/hadoop/ipc/connection.js";
import type { Token } from "../../../io/hadoop/ipc/credentials.js";
import { outagePatienceMs, schedulerAddresses } from "./addresses.js";
import * as messages from "./messages.js";

export type FinalStatus = "SUCCEEDED" | "FAILED" | "KILLED";

export const schedulerTokenKind = "YARN_AM_RM_TOKEN";

const protocol = "org.apache.hadoop.yarn.api.ApplicationMasterProtocolPB";
const statusCodes: Record<FinalStatus, number> = { SUCCEEDED: 1, FAILED: 2, KILLED: 3 };
const passing = ["StandbyException", "RetriableException", "RMNotYetActiveException"];
const callTimeoutMs = 60_000;

function threw(error: unknown, exception: string): error is RemoteError {
  return error instanceof RemoteError && error.exception === exception;
}

/** An ApplicationMaster's calls to the ResourceManager, one at a time. They wait out restarts and failovers. */
export class SchedulerClient {
  /** Known once registered. */
  largestContainer: messages.Resource | undefined;
  private readonly addresses: Address[];
  private current = 0;
  private connection: IpcConnection | undefined;
  private responseId = 0;
  private trackingUrl = "";

  constructor(
    private readonly configuration: HadoopConfiguration,
    private token: Token,
    private readonly host: string,
  ) {
    this.addresses = schedulerAddresses(configuration);
    if (this.addresses.length === 0) throw new SpindleError("The site files name no ResourceManager.");
  }

  async register(): Promise<void> {
    this.responseId = 0;
    try {
      const reply = await this.call(messages.register, { host: this.host, port: -1, trackingUrl: this.trackingUrl });
      this.largestContainer = reply.largestContainer;
    } catch (error) {
      // The answer to an earlier try was lost.
      const isRepeat =
        threw(error, "InvalidApplicationMasterRequestException") && /already registered/.test(error.message);
      if (!isRepeat) throw error;
    }
  }

  /** Undefined when the ResourceManager had forgotten us. We are then registered again, and must ask for all again. */
  async allocate(request: messages.AllocateRequest): Promise<messages.AllocateResponse | undefined> {
    this.trackingUrl = request.trackingUrl ?? this.trackingUrl;
    try {
      const response = await this.call(messages.allocate, { ...request, responseId: this.responseId });
      this.responseId = response.responseId;
      if (response.rolledToken) {
        log.info("Took up a new token for the ResourceManager.");
        this.token = response.rolledToken;
        // The server goes on sending the new token for as long as the connection has the old one.
        this.close();
      }
      return response;
    } catch (error) {
      await this.registerIfForgotten(error);
      return undefined;
    }
  }

  async finish(status: FinalStatus, diagnostics: string, trackingUrl: string): Promise<void> {
    for (let pauseMs = 5; ; pauseMs = Math.min(2 * pauseMs, 500)) {
      const reply = await this.call(messages.finish, { status: statusCodes[status], diagnostics, trackingUrl }).catch(
        (error) => this.registerIfForgotten(error),
      );
      if (reply?.isUnregistered) return;
      await sleep(pauseMs);
    }
  }

  close(): void {
    this.connection?.close();
  }

  private async registerIfForgotten(error: unknown): Promise<undefined> {
    if (!threw(error, "ApplicationMasterNotRegisteredException")) throw error;
    log.warn("The ResourceManager has restarted or failed over. Registering with it again.");
    await this.register();
  }

  /** A repeated call is the same call, which the ResourceManager recognises by its response id. */
  private async call<Request, Response>(method: IpcMethod<Request, Response>, request: Request): Promise<Response> {
    const giveUpAt = performance.now() + outagePatienceMs(this.configuration);
    for (let failures = 0; ; failures++) {
      if (!this.connection?.isOpen) {
        const access = { protocol, token: this.token, protections: rpcProtections(this.configuration) };
        this.connection = new IpcConnection({ ...this.addresses[this.current], ...access, timeoutMs: callTimeoutMs });
      }
      try {
        return await this.connection.call(method, request);
      } catch (error) {
        if (!(error instanceof ConnectionError || passing.some((exception) => threw(error, exception)))) throw error;
        const { message } = error as Error;
        if (performance.now() > giveUpAt) throw new SpindleError(`The ResourceManager stayed away: ${message}.`);
        if (failures === this.addresses.length) log.warn(`Waiting for the ResourceManager: ${message}.`);
        this.current = (this.current + 1) % this.addresses.length;
        await sleep(Math.min(1000, 100 * Math.floor((failures + 1) / this.addresses.length)));
      }
    }
  }
}
