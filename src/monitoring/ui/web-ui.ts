import type { Socket } from "node:net";
import type { Settings } from "../../base/conf/settings.js";
import { messageOf } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import type { Access, UiProxy } from "./driver-site.js";
import { httpUrl, isLoopback, type OpenPort, openPort } from "./port.js";
import type { Application } from "./state/application.js";

export type DriverHost = () => Promise<{ bind: string; advertise: string }>;

/** Holds the UI's port. Until someone connects, no HTTP code and no page is loaded. */
export class WebUi {
  /** Undefined when no port could be opened. */
  readonly url: Promise<string | undefined>;
  private readonly access: Access;
  private listener: { port: OpenPort; name: string } | undefined;
  private site: Promise<(socket: Socket) => void> | undefined;
  private stopped = false;

  constructor(
    settings: Settings,
    private readonly application: Application,
    proxiedHost: DriverHost | undefined,
  ) {
    const chosen = settings.get("spindle.ui.host");
    const firstPort = settings.get("spark.ui.port");
    const host = chosen ?? "127.0.0.1";
    this.access = { audience: proxiedHost ? "proxy" : isLoopback(host) ? "loopback" : "anyone" };
    const opening = proxiedHost
      ? proxiedHost().then(
          ({ bind, advertise }) => this.open(chosen ?? bind, advertise, firstPort),
          // The application fails with this error, so it is not said twice.
          () => undefined,
        )
      : this.open(host, host, firstPort);
    this.url = opening.catch((error) => {
      log.warn(`There is no web UI. ${messageOf(error)}`);
      return undefined;
    });
  }

  /** The address for a person to open. */
  get currentUrl(): string | undefined {
    const port = this.listener?.port.port;
    if (!this.listener || port === undefined) return undefined;
    return this.access.proxy?.url.replace(/\/$/, "") ?? httpUrl(this.listener.name, port);
  }

  setProxy(proxy: UiProxy | undefined): void {
    this.access.proxy = proxy;
  }

  stop(): void {
    this.stopped = true;
    this.listener?.port.close();
  }

  private async open(host: string, name: string, firstPort: number): Promise<string | undefined> {
    if (this.stopped) return undefined;
    const port = openPort(host, firstPort, (socket) => this.serve(socket));
    this.listener = { port, name };
    const url = httpUrl(name, await port.ready);
    log.info(`The web UI listens at ${url}`);
    return url;
  }

  private serve(socket: Socket): void {
    this.site ??= import("./driver-site.js").then(({ driverSite }) => driverSite(this.application, this.access));
    this.site.then(
      (serve) => serve(socket),
      (error) => {
        log.warn(`The web UI could not be loaded. ${messageOf(error)}`);
        socket.destroy();
      },
    );
  }
}
