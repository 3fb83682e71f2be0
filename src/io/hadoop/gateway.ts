import type { Settings } from "../../base/conf/settings.js";
import { SpindleError } from "../../base/util/errors.js";

const passwordVariable = "SPINDLE_GATEWAY_PASSWORD";

/** YARN's containers are inside the cluster, where the daemons are reached directly. */
export function runsInContainer(): boolean {
  return process.env.CONTAINER_ID !== undefined && process.env.NM_HOST !== undefined;
}

/** A container acts as the application's user, with no Kerberos ticket of its own. */
export function hasOnlyTokens(): boolean {
  return runsInContainer() && process.env.KRB5CCNAME === undefined;
}

/** The base URL, with no final slash, that this process uses in place of the daemon's own. */
export function gatewayUrl(settings: Settings, service: "webhdfs" | "resourceManager"): string | undefined {
  const name = `spindle.hadoop.gateway.${service}Url` as const;
  const text = settings.get(name);
  if (!text || runsInContainer()) return undefined;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password || url.search) {
    throw new SpindleError(
      `${name} must be an http or https URL with no query or password. The password goes in ${passwordVariable}.`,
    );
  }
  return url.href.replace(/\/+$/, "");
}

export function isGateway(settings: Settings, url: URL): boolean {
  const bases = [gatewayUrl(settings, "webhdfs"), gatewayUrl(settings, "resourceManager")];
  return bases.some((base) => base !== undefined && new URL(base).origin === url.origin);
}

/** The `Authorization` header for the gateway, when it is one that wants a password. */
export function gatewayAuthorization(settings: Settings): string | undefined {
  const user = settings.get("spindle.hadoop.gateway.user");
  if (!user) return undefined;
  const password = process.env[passwordVariable];
  if (password === undefined) throw new SpindleError(`Set ${passwordVariable} to the gateway password of ${user}.`);
  return `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}`;
}
