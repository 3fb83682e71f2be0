import { SpindleError } from "../../../base/util/errors.js";
import { rootOf, splitPath } from "../../../io/fs/path.js";
import { tokenToUrlString } from "../../../io/hadoop/ipc/credentials.js";
import type { ContainerLaunch, LocalResource } from "./container-launch.js";
import type { Resource } from "./messages.js";

export interface Submission {
  readonly applicationId: string;
  readonly name: string;
  readonly type: string;
  readonly queue: string;
  readonly tags: readonly string[];
  readonly priority: number | undefined;
  readonly maxAttempts: number;
  readonly attemptFailureValidityMs: number | undefined;
  readonly nodeLabel: string | undefined;
  readonly size: Resource;
  readonly master: ContainerLaunch;
}

/** An array repeats its element. */
type Content = string | number | undefined | readonly Content[] | { readonly [name: string]: Content };

function element(name: string, content: Content): string {
  if (content === undefined) return "";
  if (Array.isArray(content)) return content.map((item) => element(name, item)).join("");
  if (typeof content === "object") {
    return `<${name}>${Object.entries(content)
      .map(([child, value]) => element(child, value))
      .join("")}</${name}>`;
  }
  const text = String(content);
  if (/[^\t\n\r -\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/u.test(text)) {
    throw new SpindleError(`YARN cannot be sent ${JSON.stringify(text)}, which holds a control character.`);
  }
  return `<${name}>${text.replace(/[^ -~]|[<>&]/gu, (character) => `&#${character.codePointAt(0)};`)}</${name}>`;
}

function entries<T>(pairs: Iterable<readonly [string, T]>, toContent: (value: T) => Content): Content {
  return { entry: [...pairs].map(([key, value]) => ({ key, value: toContent(value) })) };
}

function describeResource({ path, type, visibility, length, modificationTime }: LocalResource): Content {
  const resource = rootOf(path) + splitPath(path).path.slice(1).split("/").map(encodeURIComponent).join("/");
  return { resource, type, visibility, size: length, timestamp: modificationTime };
}

/** XML, because Hadoop's lines differ in the JSON that they take. */
export function submissionXml(submission: Submission): string {
  const { resources, environment, command, credentials } = submission.master;
  return element("application-submission-context", {
    "application-id": submission.applicationId,
    "application-name": submission.name,
    queue: submission.queue,
    priority: submission.priority,
    "am-container-spec": {
      "local-resources": entries(
        resources.map((resource) => [resource.name, resource] as const),
        describeResource,
      ),
      environment: entries(Object.entries(environment), String),
      commands: { command },
      credentials: {
        tokens: entries(credentials.tokens, tokenToUrlString),
        secrets: entries(credentials.secrets, (secret) => secret.toString("base64url")),
      },
    },
    "max-app-attempts": submission.maxAttempts,
    resource: { memory: submission.size.memoryMb, vCores: submission.size.cores },
    "application-type": submission.type,
    "application-tags": { tag: submission.tags },
    "am-container-node-label-expression": submission.nodeLabel,
    "attempt-failures-validity-interval": submission.attemptFailureValidityMs,
  });
}
