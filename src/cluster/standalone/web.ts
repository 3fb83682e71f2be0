import { createHash, timingSafeEqual } from "node:crypto";
import { readFileSync } from "node:fs";
import type { Socket } from "node:net";
import { createSecureContext, type SecureContext, TLSSocket } from "node:tls";
import type { Settings } from "../../base/conf/settings.js";
import { messageOf, SpindleError } from "../../base/util/errors.js";
import { type Reply, type Request, serveHttp } from "../../monitoring/ui/http.js";
import { type Page, renderDocument } from "../../monitoring/ui/pages/layout.js";
import { httpUrl, openPort } from "../../monitoring/ui/port.js";
import type { ClusterSecret } from "./secret.js";
import { standaloneSettings } from "./settings.js";

export interface WebSite {
  readonly url: string;
  close(): void;
}

const refusal: Reply = {
  status: 401,
  type: "text/plain",
  body: 'Log in under any name, with the password that "spindle cluster status" prints.\n',
  challenge: 'Basic realm="Spindle", charset="UTF-8"',
};

function hasPassword({ authorization = "" }: Request, password: string): boolean {
  const pair = String(Buffer.from(/^Basic +(\S+)$/i.exec(authorization)?.[1] ?? "", "base64"));
  const digest = (text: string): Buffer => createHash("sha256").update(text).digest();
  return timingSafeEqual(digest(pair.slice(pair.indexOf(":") + 1)), digest(password));
}

function certificate(settings: Settings): SecureContext | undefined {
  if (!settings.read(standaloneSettings, "spark.ssl.standalone.enabled")) return undefined;
  const [cert, key] = (["spark.ssl.standalone.certChain", "spark.ssl.standalone.privateKey"] as const).map((name) => {
    const file = settings.read(standaloneSettings, name);
    if (!file) throw new SpindleError(`spark.ssl.standalone.enabled needs ${name}, the path of a PEM file.`);
    return file;
  });
  try {
    return createSecureContext({ cert: readFileSync(cert), key: readFileSync(key) });
  } catch (error) {
    throw new SpindleError(`Cannot use the certificate in ${cert} with the key in ${key}: ${messageOf(error)}.`);
  }
}

/** Serves a daemon's pages, which only show things, to those who have the password. */
export async function openWebSite(
  { host, port, settings, secret }: { host: string; port: number; settings: Settings; secret: ClusterSecret },
  answer: (request: Request) => Promise<Reply>,
): Promise<WebSite> {
  const secureContext = certificate(settings);
  const guarded = async (request: Request): Promise<Reply> =>
    hasPassword(request, secret.webPassword) ? answer(request) : refusal;
  const serve = serveHttp(guarded, { localNamesOnly: false });
  const secured = (socket: Socket): Socket =>
    secureContext ? new TLSSocket(socket, { isServer: true, secureContext }).on("error", () => {}) : socket;
  const open = openPort(host, port, (socket) => serve(secured(socket)));
  const url = httpUrl(host, await open.ready);
  return { url: secureContext ? url.replace("http", "https") : url, close: () => open.close() };
}

export function pageReply(page: Page): Reply {
  return { type: "text/html", body: renderDocument(page, { root: "/", isHome: false, refreshMs: 2000 }) };
}

export function logUrl(workerUrl: string, key: string, stream: string): string {
  return `${workerUrl}/logs/${key}/${stream}`;
}
