import { codeOf, messageOf, SpindleError } from "../../base/util/errors.js";

/** No complete reply came. Another attempt, or another server, may do better. */
export class ConnectionError extends SpindleError {
  constructor(
    message: string,
    readonly code: string,
  ) {
    super(message);
  }

  /** Whether the server may have carried out the request. */
  get mayHaveArrived(): boolean {
    return !["ECONNREFUSED", "ENOTFOUND", "EAI_AGAIN"].includes(this.code);
  }
}

/** We could not prove who we are. Retrying does not help. */
export class AuthenticationError extends SpindleError {
  readonly code = "EACCES";
}

/** Hadoop repeats URLs, and with them tokens, in its error messages. */
export function withoutTokens(text: string): string {
  return text.replace(/\b(delegation|token)=[\w%-]+/gi, "$1=(hidden)");
}

/** What to add to a message in which a daemon refuses `--proxy-user`. */
export function proxyAdvice(message: string): string {
  return /not allowed to impersonate|Unauthorized connection for super-user/.test(message)
    ? ". The cluster's hadoop.proxyuser settings must let your account act for that user from this machine"
    : "";
}

/** The result keeps no reference to `error`, because axios attaches the request with its credentials. */
export function transportError(url: URL, error: unknown): SpindleError {
  const code = codeOf(error) ?? "ECONNRESET";
  const reason = withoutTokens(messageOf(error)).trim() || code;
  if (/CERT|SELF_SIGNED|UNABLE_TO_VERIFY/.test(code)) {
    const fix =
      code === "ERR_TLS_CERT_ALTNAME_INVALID"
        ? "Use the host name that the certificate was issued for."
        : "Set spindle.hadoop.ssl.caFile to a PEM file of the authority that signed it.";
    return new SpindleError(`The certificate of ${url.origin} is not trusted (${reason}). ${fix}`);
  }
  if (code.startsWith("HPE_") || (code === "EPROTO" && /wrong version|packet length/.test(reason))) {
    const protocol = url.protocol === "https:" ? "HTTPS" : "HTTP";
    return new SpindleError(`${url.origin} does not speak ${protocol}. Check the port, and the cluster's http.policy.`);
  }
  return new ConnectionError(`No answer from ${url.origin} (${reason})`, code);
}

export interface RemoteException {
  /** The Java class without its package, or "" when the reply names none. */
  readonly exception: string;
  readonly message: string;
}

/** What an error reply says, whether it is Hadoop's JSON, a web page, plain text or empty. */
export function remoteException(reply: { status: number; text: string }): RemoteException {
  let exception = "";
  let message: string;
  try {
    const remote = JSON.parse(reply.text).RemoteException;
    exception = String(remote.exception ?? "");
    message = String(remote.message ?? exception).split(/\n\s+at /)[0];
  } catch {
    const visible = reply.text
      .slice(0, 8192)
      .replace(/<head>.*<\/head>|<\/?(?:html|body|h\d|p|pre|t[a-z]+|hr|a|br)\b[^>]*>/gis, " ");
    message = visible.replace(/\s+/g, " ").trim().slice(0, 1000);
  }
  return { exception, message: withoutTokens(message).trim() || `HTTP status ${reply.status}` };
}
