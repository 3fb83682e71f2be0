import { codeOf, messageOf, SpindleError } from "../../../base/util/errors.js";
import type { Access } from "./access.js";

/** `passing` may go well if it is tried again, and `quota` once something else has ended. */
export type Trouble = "passing" | "quota" | "final";

export class ApiError extends SpindleError {
  constructor(
    message: string,
    readonly trouble: Trouble,
    /** Undefined if the server did not answer, and so may or may not have done what was asked. */
    readonly status?: number,
  ) {
    super(message);
  }
}

export function hasStatus(error: unknown, status: number): boolean {
  return error instanceof ApiError && error.status === status;
}

export const rbacAdvice =
  "Apply conf/kubernetes-rbac.yaml in the namespace. In cluster mode, set spark.kubernetes.authenticate.driver.serviceAccountName=spindle.";

const quantityScales: Record<string, number> = { "": 1, m: 1e-3, k: 1e3, M: 1e6, G: 1e9, T: 1e12 };
for (const [power, letter] of [..."KMGT"].entries()) quantityScales[`${letter}i`] = 1024 ** (power + 1);

function amounts(list: string): Map<string, number> {
  const found = list.matchAll(/([^=,\s]+)=([\d.]+)(\w*)/g);
  return new Map(Array.from(found, ([, name, number, unit]) => [name, Number(number) * quantityScales[unit]]));
}

/** False if the request alone is more than the quota, so that waiting cannot help. */
function fitsEmptyQuota(message: string): boolean {
  const [, requested = "", limited = ""] = /requested: (\S+), used: \S+, limited: (\S+)/.exec(message) ?? [];
  const limits = amounts(limited);
  return ![...amounts(requested)].some(([name, amount]) => amount > (limits.get(name) ?? Number.NaN));
}

function serverMessage(body: string): string {
  try {
    const { message } = JSON.parse(body);
    if (typeof message === "string") return message;
  } catch {
    // A proxy in front of the server answers in its own way.
  }
  return body.replace(/\s+/g, " ").trim().slice(0, 300);
}

function judge(status: number, message: string, { source, namespace }: Access): [Trouble, advice: string] {
  if (status === 429 || status >= 500) return ["passing", ""];
  if (status === 401 || message.includes('"system:anonymous"')) {
    return ["final", `Spindle tried with ${source}. Log in again, or set KUBECONFIG or spark.kubernetes.context.`];
  }
  if (/cannot \w+ resource/.test(message)) return ["final", rbacAdvice];
  if (message.includes("exceeded quota")) {
    if (fitsEmptyQuota(message)) return ["quota", ""];
    return ["final", "That is more than the whole quota. Ask for less, or have the quota raised."];
  }
  // A new quota has not been counted yet, or another request changed its count at the same moment.
  if (/status unknown for quota|fulfilled on resourcequotas/.test(message)) return ["passing", ""];
  if (/must specify .*limits\.cpu/.test(message)) {
    return ["final", "Set spark.kubernetes.executor.limit.cores and spark.kubernetes.driver.limit.cores."];
  }
  if (/serviceaccount ".*" not found/.test(message)) return ["final", rbacAdvice];
  if (message.startsWith(`namespaces "${namespace}" not found`)) {
    return ["final", "Create it, or set spark.kubernetes.namespace."];
  }
  return ["final", ""];
}

/** Words an answer that is not a success. `action` follows "to". */
export function refusal(action: string, status: number, body: string, access: Access): ApiError {
  const message = serverMessage(body).replace(/\.$/, "") || `status ${status}`;
  const [trouble, advice] = judge(status, message, access);
  const verb = status >= 500 ? "failed" : "refused";
  return new ApiError(`Kubernetes ${verb} to ${action}: ${message}. ${advice}`.trim(), trouble, status);
}

/** Words a request that got no answer. */
export function noAnswer(error: unknown, { url, source }: Access): ApiError {
  const code = codeOf(error) ?? "";
  const problem = `Cannot reach Kubernetes at ${url.origin}: ${(messageOf(error) || code).trim().split("\n")[0]}.`;
  if (/CERT|UNABLE_TO_VERIFY|ERR_OSSL|ERR_SSL|EPROTO/.test(code)) {
    const advice = `Spindle tried with ${source}. Check the address, and KUBECONFIG or spark.kubernetes.authenticate.caCertFile.`;
    return new ApiError(`${problem} ${advice}`, "final");
  }
  return new ApiError(problem, "passing");
}
