import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import type { OutgoingHttpHeaders } from "node:http";
import type { RequestOptions } from "node:https";
import { promisify } from "node:util";
import { codeOf, messageOf, SpindleError } from "../../../base/util/errors.js";
import type { Access } from "./access.js";
import type { LoginPlugin } from "./kubeconfig.js";

interface PluginAnswer {
  readonly token?: string;
  readonly clientCertificateData?: string;
  readonly clientKeyData?: string;
  readonly expirationTimestamp?: string;
}

const pluginTimeoutMs = 120_000;
const expiryMarginMs = 10_000;

/** Makes the TLS options and headers of each request. Files are read each time, because tokens are rotated. */
export class Login {
  private answer: Promise<PluginAnswer> | undefined;

  constructor(private readonly access: Access) {
    const { user, cluster, source } = access;
    const refuse = (field: string, advice: string): never => {
      throw new SpindleError(`Spindle cannot use the ${field} in ${source}. ${advice}`);
    };
    if (user["auth-provider"]) refuse("auth-provider", "Use a log-in plugin (exec), such as kubelogin.");
    if (user.username) refuse("username", "Kubernetes no longer takes passwords. Use a token or a certificate.");
    if (cluster["proxy-url"]) refuse("proxy-url", 'Run "kubectl proxy", and use --master k8s://http://127.0.0.1:8001.');
  }

  /** After the server has refused the log-in. False if another try would be the same. */
  renew(): boolean {
    this.answer = undefined;
    return Boolean(this.access.user.exec || this.access.user.tokenFile);
  }

  async requestOptions(): Promise<RequestOptions & { headers: OutgoingHttpHeaders }> {
    const { user, cluster } = this.access;
    const plugin = user.exec && (await this.pluginAnswer(user.exec));
    const token = (plugin?.token ?? this.read(undefined, user.tokenFile) ?? user.token)?.trim();
    if (token && /[^ -~]/.test(token)) throw new SpindleError(`The token in ${this.access.source} is not one line.`);
    const extras = Object.entries(user["as-user-extra"] ?? {});
    const headers = {
      Authorization: token && `Bearer ${token}`,
      "Impersonate-User": user.as,
      "Impersonate-Uid": user["as-uid"],
      "Impersonate-Group": user["as-groups"],
      ...Object.fromEntries(extras.map(([name, values]) => [`Impersonate-Extra-${encodeURIComponent(name)}`, values])),
    };
    return {
      headers: Object.fromEntries(Object.entries(headers).filter(([, value]) => value)),
      ca: this.authority(),
      cert: plugin?.clientCertificateData ?? this.read(user["client-certificate-data"], user["client-certificate"]),
      key: plugin?.clientKeyData ?? this.read(user["client-key-data"], user["client-key"]),
      servername: cluster["tls-server-name"],
      rejectUnauthorized: cluster["insecure-skip-tls-verify"] !== true,
    };
  }

  private authority(): string | undefined {
    const { cluster } = this.access;
    return this.read(cluster["certificate-authority-data"], cluster["certificate-authority"]);
  }

  private read(base64: string | undefined, file: string | undefined): string | undefined {
    if (base64) return Buffer.from(base64, "base64").toString();
    try {
      return file ? readFileSync(file, "utf8") : undefined;
    } catch (error) {
      throw new SpindleError(`Cannot read a file for logging in to Kubernetes: ${messageOf(error)}.`);
    }
  }

  private async pluginAnswer(plugin: LoginPlugin): Promise<PluginAnswer> {
    const known = this.answer;
    if (known) {
      const answer = await known;
      if (!(Date.parse(answer.expirationTimestamp ?? "") < Date.now() + expiryMarginMs)) return answer;
    }
    // Another request may have started the plugin meanwhile.
    if (this.answer === known || !this.answer) {
      this.answer = this.runPlugin(plugin);
      this.answer.catch(() => this.renew());
    }
    return this.answer;
  }

  private async runPlugin({ command, args, env, apiVersion, ...plugin }: LoginPlugin): Promise<PluginAnswer> {
    const { url, cluster: entry, source } = this.access;
    const authority = this.authority();
    const cluster = {
      ...entry,
      server: entry.server ?? url.origin,
      "certificate-authority-data": authority && Buffer.from(authority).toString("base64"),
    };
    const spec = { interactive: false, cluster: plugin.provideClusterInfo ? cluster : undefined };
    const environment = {
      ...process.env,
      ...Object.fromEntries((env ?? []).map(({ name, value }) => [name, value])),
      KUBERNETES_EXEC_INFO: JSON.stringify({ apiVersion, kind: "ExecCredential", spec }),
    };
    const subject = `The log-in plugin ${command}, from ${source},`;
    const running = promisify(execFile)(command, (args ?? []).map(String), {
      env: environment,
      timeout: pluginTimeoutMs,
    });
    running.child.stdin?.end();
    const { stdout } = await running.catch((error) => {
      const problem = codeOf(error) === "ENOENT" ? `is not installed. ${plugin.installHint ?? ""}` : undefined;
      throw new SpindleError(`${subject} ${problem ?? `failed. ${error.stderr || messageOf(error)}`}`.trim());
    });
    try {
      const { status } = JSON.parse(stdout);
      if (status.token || status.clientCertificateData) return status;
    } catch {
      // The parser's message would quote the output, which may hold a token.
    }
    throw new SpindleError(`${subject} printed no ExecCredential with a token or a certificate.`);
  }
}
