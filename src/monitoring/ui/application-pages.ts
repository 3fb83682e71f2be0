import type { Reply } from "./http.js";
import { jobPage, overviewPage } from "./pages/jobs.js";
import { type Page, renderDocument } from "./pages/layout.js";
import { empty, heading } from "./pages/parts.js";
import { queriesPage, queryPage } from "./pages/queries.js";
import { accumulatorsPage, errorsPage, settingsPage } from "./pages/reports.js";
import { executorsPage, storagePage } from "./pages/resources.js";
import { stagePage, stagesPage } from "./pages/stages.js";
import { streamsPage } from "./pages/streams.js";
import type { Application } from "./state/application.js";

/** All at one depth and linked relatively, so they work under any prefix: YARN's proxy, a gateway, the history server. */
const pages = new Map<string, (application: Application, query: URLSearchParams) => Page | undefined>([
  ["", overviewPage],
  ["job", jobPage],
  ["stages", stagesPage],
  ["stage", stagePage],
  ["queries", queriesPage],
  ["query", queryPage],
  ["streams", streamsPage],
  ["storage", storagePage],
  ["executors", executorsPage],
  ["accumulators", accumulatorsPage],
  ["errors", errorsPage],
  ["settings", settingsPage],
]);

export function isPageName(name: string): boolean {
  return pages.has(name);
}

/** `root` is where the logo leads. */
export function answerPage(application: Application, name: string, query: URLSearchParams, root: string): Reply {
  const page = pages.get(name)?.(application, query);
  const why = isPageName(name)
    ? `There is no such ${name}. It has not started, or is older than those that are kept.`
    : "There is no such page.";
  const refreshMs = application.end ? undefined : application.isLive ? 1000 : 3000;
  const frame = { root, isHome: name === "", application, refreshMs };
  const body = renderDocument(page ?? { title: "Not found", body: [heading("Not found"), empty(why)] }, frame);
  return { status: page ? 200 : 404, type: "text/html", body };
}
