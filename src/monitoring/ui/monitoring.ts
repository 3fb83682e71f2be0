import { applyLogSettings } from "../../base/conf/logging.js";
import type { Settings } from "../../base/conf/settings.js";
import type { FileSystems } from "../../io/fs/file-systems.js";
import type { SparkEvent } from "../events/events.js";
import { EventLogWriter } from "../events/log/writer.js";
import { Redactor } from "../events/redactor.js";
import type { UiProxy } from "./driver-site.js";
import { Application } from "./state/application.js";
import { StageProgress } from "./terminal/stage-progress.js";
import { type DriverHost, WebUi } from "./web-ui.js";

export interface Monitoring {
  /** Where the driver itself serves the UI. Never rejects; undefined when there is no UI. */
  readonly uiUrl: Promise<string | undefined>;
  /** For `sc.uiWebUrl`. Known at once, except behind a cluster's proxy, where it is the proxy's once the application has started. */
  readonly currentUiUrl: string | undefined;
  /** Keeps the event's objects, so do not change them afterwards. */
  post(event: SparkEvent): void;
  setProxy(proxy: UiProxy | undefined): void;
  /** Waits until the event log has what was posted, or for a few seconds. */
  catchUp(): Promise<void>;
  stop(): Promise<void>;
}

/**
 * Starts the progress bars, the web UI and the event log. None keeps the process alive.
 * With `proxiedHost`, the UI listens there and answers only the cluster's proxy.
 */
export function startMonitoring(settings: Settings, fileSystems: FileSystems, proxiedHost?: DriverHost): Monitoring {
  applyLogSettings(settings);
  const redactor = new Redactor(settings.get("spark.redaction.regex"), settings.entries);
  const progress = settings.get("spark.ui.showConsoleProgress") ? new StageProgress() : undefined;
  const application = settings.get("spark.ui.enabled") ? new Application(settings, true) : undefined;
  const webUi = application && new WebUi(settings, application, proxiedHost);
  const rolls = settings.get("spark.eventLog.rolling.enabled");
  const eventLog = settings.get("spark.eventLog.enabled")
    ? new EventLogWriter(settings.get("spark.eventLog.dir"), fileSystems, {
        maxFileBytes: rolls === false ? Infinity : settings.get("spark.eventLog.rolling.maxFileSize"),
        fromStart: rolls === true,
      })
    : undefined;
  return {
    uiUrl: webUi?.url ?? Promise.resolve(undefined),
    get currentUiUrl() {
      return webUi?.currentUrl;
    },
    post(raw) {
      const event = redactor.redact(raw);
      eventLog?.post(event);
      progress?.post(event);
      application?.apply(event);
    },
    setProxy: (proxy) => webUi?.setProxy(proxy),
    catchUp: async () => eventLog?.catchUp(),
    async stop() {
      progress?.stop();
      webUi?.stop();
      await eventLog?.stop();
    },
  };
}
