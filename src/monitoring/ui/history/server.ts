import type { Settings } from "../../../base/conf/settings.js";
import { historyProtections } from "../../../base/conf/spark-only.js";
import { SpindleError } from "../../../base/util/errors.js";
import { log } from "../../../base/util/log.js";
import { FileSystems } from "../../../io/fs/file-systems.js";
import { answerApi } from "../api/routes.js";
import { answerPage, isPageName } from "../application-pages.js";
import { json, type Reply, type Request, redirect, serveHttp } from "../http.js";
import { applicationsPage } from "../pages/applications.js";
import { html } from "../pages/html.js";
import { renderDocument } from "../pages/layout.js";
import { empty, heading } from "../pages/parts.js";
import { httpUrl, isLoopback, openPort } from "../port.js";
import { LogFolder } from "./log-folder.js";

export interface HistoryServer {
  readonly url: string;
  readonly folder: string;
  close(): Promise<void>;
}

function missing(message: string): Reply {
  const body = [heading("Not found"), empty(html`${message} <a href="/">All applications</a>`)];
  return {
    status: 404,
    type: "text/html",
    body: renderDocument({ title: "Not found", body }, { root: "/", isHome: false }),
  };
}

/** `/history/ID[/ATTEMPT]/PAGE`; without the page, it is the link that YARN is given. */
async function answer(logs: LogFolder, { path, query, target }: Request): Promise<Reply> {
  if (path[0] === "api" && path[1] === "v1") return json(await answerApi(logs, path.slice(2), query));
  if (path.length === 0) {
    const page = applicationsPage(await logs.listing(), query);
    return { type: "text/html", body: renderDocument(page, { root: "./", isHome: true, refreshMs: 5000 }) };
  }
  const [root, appId, ...rest] = path;
  if (root !== "history" || appId === undefined) return missing("There is no such page.");
  const attemptId = rest.length > 0 && !isPageName(rest[0]) ? rest.shift() : undefined;
  const application = await logs.find(appId, attemptId);
  if (!application)
    return missing(
      `There is no event log for ${appId}. Did it run with spark.eventLog.enabled=true, and this folder as spark.eventLog.dir?`,
    );
  if (rest.length === 0 && !target.split("?")[0].endsWith("/"))
    return redirect(`./${encodeURIComponent(attemptId ?? appId)}/`);
  return answerPage(application, rest.join("/"), query, attemptId === undefined ? "../../" : "../../../");
}

/** Keeps the process alive until it is closed. */
export async function startHistoryServer(settings: Settings): Promise<HistoryServer> {
  for (const name of historyProtections) settings.checkSparkOnly(name);
  const fileSystems = new FileSystems(settings);
  try {
    const folder = await fileSystems.qualify(
      settings.get("spark.history.fs.logDirectory") ?? settings.get("spark.eventLog.dir"),
    );
    const fileSystem = await fileSystems.get(folder);
    const status = await fileSystem.status(folder);
    if (status?.isDirectory === false)
      throw new SpindleError(`${folder} is a file. Name the folder that holds the event logs.`);
    if (!status) log.warn(`${folder} does not exist yet. It is made by the first application that logs to it.`);
    const logs = new LogFolder(folder, fileSystem, settings);
    const host = settings.get("spindle.ui.host") ?? "127.0.0.1";
    const serve = serveHttp((request) => answer(logs, request), { localNamesOnly: isLoopback(host) });
    const port = openPort(host, settings.get("spark.history.ui.port"), serve, { isService: true });
    const close = async (): Promise<void> => {
      port.close();
      await fileSystems.close();
    };
    return { url: httpUrl(host, await port.ready), folder, close };
  } catch (error) {
    await fileSystems.close();
    throw error;
  }
}
