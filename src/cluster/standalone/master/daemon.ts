import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import type { Settings } from "../../../base/conf/settings.js";
import { type Connection, listen } from "../../../base/net/index.js";
import { messageOf, SpindleError } from "../../../base/util/errors.js";
import { deferred } from "../../../base/util/eventually.js";
import { log } from "../../../base/util/log.js";
import type { Daemon } from "../daemon.js";
import { type MasterGreeting, protocolVersion } from "../protocol.js";
import { RecordFormat } from "../recovery/format.js";
import { openRecovery } from "../recovery/index.js";
import type { Recovery } from "../recovery/recovery.js";
import type { ClusterSecret } from "../secret.js";
import { formatAddress, standaloneSettings } from "../settings.js";
import { openWebSite } from "../web.js";
import { Master } from "./machine.js";
import { answerMaster } from "./pages.js";
import type { MasterOptions } from "./state.js";
import { Term } from "./term.js";

const retryPauseMs = 500;
/** Workers call once a second. */
const leastWorkerTimeoutMs = 3000;

function masterOptions(settings: Settings): MasterOptions {
  const workerTimeoutMs = settings.read(standaloneSettings, "spark.worker.timeout");
  if (workerTimeoutMs < leastWorkerTimeoutMs) throw new SpindleError("spark.worker.timeout must be at least 3s.");
  return {
    workerTimeoutMs,
    spreadOut: settings.read(standaloneSettings, "spark.deploy.spreadOutApps"),
    defaultCores: settings.read(standaloneSettings, "spark.deploy.defaultCores"),
    retainedApplications: settings.read(standaloneSettings, "spark.deploy.retainedApplications"),
  };
}

/** Leads whenever it may. Each term starts from what is stored, since another master may have led in between. */
class Succession {
  term: Term | undefined;

  constructor(
    private readonly options: MasterOptions,
    private readonly recovery: Recovery,
    private readonly format: RecordFormat,
  ) {}

  /** Rejects if the stored state is not this cluster's, or cannot be read by this release. */
  async run(): Promise<never> {
    const { recovery, format } = this;
    for (; ; await sleep(retryPauseMs)) {
      await recovery.awaitLead();
      const records = await recovery.readAll().catch((error) => log.warn(`Could not recover. ${messageOf(error)}`));
      if (!records) continue;
      const stored = format.decodeAll(records, recovery.place);
      const failure = deferred<unknown>();
      const term = new Term(new Master(this.options, stored), recovery, format, failure.resolve);
      this.term = term;
      const live = stored.applications.filter(({ end }) => !end).length;
      log.notice(`This master leads.${records.size > 0 ? ` Applications under way: ${live}.` : ""}`);
      log.warn(`This master has stopped leading. ${messageOf(await failure.promise)}`);
      await term.end();
    }
  }

  get leading(): Term | undefined {
    return this.term?.isLeading ? this.term : undefined;
  }
}

export async function startMaster(settings: Settings, secret: ClusterSecret): Promise<Daemon> {
  const given = settings.read(standaloneSettings, "spindle.master.host");
  const host = given ?? "0.0.0.0";
  const options = masterOptions(settings);
  const recovery = openRecovery(settings, secret);
  const succession = new Succession(options, recovery, new RecordFormat(secret));
  let url = "";
  const webPort = settings.read(standaloneSettings, "spark.master.ui.port");
  const site = await openWebSite({ host, port: webPort, settings, secret }, async (request) =>
    answerMaster(request, url, succession.leading?.view("all")),
  );
  const welcome = (connection: Connection): void =>
    connection.handle({
      hello: (version: number): MasterGreeting => {
        if (version !== protocolVersion) {
          throw new SpindleError(`The master speaks version ${protocolVersion} of the protocol, and not ${version}.`);
        }
        const term = succession.leading;
        term?.serve(connection);
        return { isLeading: term !== undefined, webUrl: site.url };
      },
    });
  const port = settings.read(standaloneSettings, "spindle.master.port");
  const server = await listen({ host, port, secret: secret.key("link"), settings }, welcome);
  url = `spark://${formatAddress({ host: given ?? hostname(), port: server.port })}`;

  const stopped = deferred();
  const ended = Promise.race([succession.run(), stopped.promise]).finally(async () => {
    site.close();
    await succession.term?.end();
    await Promise.all([server.close(), recovery.close()]);
  });
  return { summary: `The master is at ${url}, and its web page at ${site.url}`, ended, stop: stopped.resolve };
}
