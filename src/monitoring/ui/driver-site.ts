import type { Socket } from "node:net";
import { addressesOfHost } from "../../base/net/addresses.js";
import { type Applications, answerApi } from "./api/routes.js";
import { answerPage } from "./application-pages.js";
import { json, type Reply, type Request, redirect, serveHttp } from "./http.js";
import { HttpError } from "./http-error.js";
import type { Application } from "./state/application.js";

export interface UiProxy {
  readonly url: string;
  readonly hosts: readonly string[];
}

export interface Access {
  /** Who is answered. */
  readonly audience: "loopback" | "anyone" | "proxy";
  proxy?: UiProxy;
}

const addressesKeptMs = 60_000;

async function addressesOf({ hosts }: UiProxy): Promise<Set<string>> {
  return new Set((await Promise.all(hosts.map(addressesOfHost))).flat());
}

/** The driver's web UI. Returns the function that serves an accepted socket. */
export function driverSite(application: Application, access: Access): (socket: Socket) => void {
  const applications: Applications = {
    list: async () => (application.summary ? [application.summary] : []),
    find: async (appId, attemptId) =>
      appId === application.start?.appId && (attemptId === undefined || attemptId === application.start.attemptId)
        ? application
        : undefined,
  };
  let trusted: { addresses: Promise<Set<string>>; until: number } | undefined;

  async function answer({ path, query, target, remoteAddress }: Request): Promise<Reply> {
    if (access.audience === "proxy") {
      const { proxy } = access;
      if (!proxy)
        throw new HttpError(503, "This page is served through the cluster's proxy, once the application has started.");
      if (!trusted || Date.now() > trusted.until)
        trusted = { addresses: addressesOf(proxy), until: Date.now() + addressesKeptMs };
      if (!(await trusted.addresses).has(remoteAddress)) return redirect(proxy.url.replace(/\/$/, "") + target);
    }
    if (path[0] === "api" && path[1] === "v1") return json(await answerApi(applications, path.slice(2), query));
    return answerPage(application, path.join("/"), query, "./");
  }
  return serveHttp(answer, { localNamesOnly: access.audience === "loopback" });
}
