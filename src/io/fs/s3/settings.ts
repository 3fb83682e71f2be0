import type { S3ClientConfig, ServerSideEncryption } from "@aws-sdk/client-s3";
import { integer, size } from "../../../base/conf/setting.js";
import { SpindleError } from "../../../base/util/errors.js";
import type { HadoopConfiguration } from "../../hadoop/configuration.js";

export interface BucketSettings {
  readonly client: S3ClientConfig;
  /** For error messages. */
  readonly server: string;
  readonly blockSize: number;
  readonly partSize: number;
  /** Added to each request that makes an object. */
  readonly encryption: { ServerSideEncryption?: ServerSideEncryption; SSEKMSKeyId?: string };
}

const smallestPart = 5 * 2 ** 20;
const encryptions = new Map<string, ServerSideEncryption>([
  ["AES256", "AES256"],
  ["SSE-S3", "AES256"],
  ["SSE-KMS", "aws:kms"],
  ["DSSE-KMS", "aws:kms:dsse"],
]);

/** A setting may have an older name too. The bucket's own, under either, comes before that for all buckets. */
type Lookup = (...names: string[]) => string | undefined;

function endpointOf(get: Lookup): URL | undefined {
  const given = get("endpoint");
  if (given === undefined) return undefined;
  const scheme = get("connection.ssl.enabled")?.toLowerCase() === "false" ? "http" : "https";
  const text = given.includes("://") ? given : `${scheme}://${given}`;
  if (!/^https?:\/\/[^@]*$/i.test(text) || !URL.canParse(text)) {
    throw new SpindleError("fs.s3a.endpoint must be HOST, HOST:PORT or an HTTP URL, with no credentials in it.");
  }
  const url = new URL(text);
  // Amazon's central name stands for every region, but the SDK would never leave a host that it is given.
  return url.host === "s3.amazonaws.com" ? undefined : url;
}

/** Without keys, the SDK looks in its usual places: the environment, `~/.aws` and the machine's role. */
function credentialsOf(get: Lookup): Pick<S3ClientConfig, "credentials" | "signer"> {
  if (/^[\w.]*AnonymousAWSCredentialsProvider$/.test(get("aws.credentials.provider") ?? "")) {
    return { credentials: { accessKeyId: "", secretAccessKey: "" }, signer: { sign: async (request) => request } };
  }
  const [accessKeyId, secretAccessKey] = [get("access.key"), get("secret.key")];
  if (!accessKeyId && !secretAccessKey) return {};
  if (!accessKeyId || !secretAccessKey) throw new SpindleError("Set both fs.s3a.access.key and fs.s3a.secret.key.");
  return { credentials: { accessKeyId, secretAccessKey, sessionToken: get("session.token") } };
}

function encryptionOf(get: Lookup): BucketSettings["encryption"] {
  const algorithm = get("encryption.algorithm", "server-side-encryption-algorithm");
  if (algorithm === undefined) return {};
  const kind = encryptions.get(algorithm);
  if (!kind) {
    throw new SpindleError(`fs.s3a.encryption.algorithm must be one of ${[...encryptions.keys()].join(", ")}.`);
  }
  const key = kind === "AES256" ? undefined : get("encryption.key", "server-side-encryption.key");
  return { ServerSideEncryption: kind, SSEKMSKeyId: key };
}

/** Reads Hadoop's `fs.s3a.NAME`, which `fs.s3a.bucket.BUCKET.NAME` overrides. */
export function bucketSettings(configuration: HadoopConfiguration, bucket: string): BucketSettings {
  const get: Lookup = (...names) =>
    [`fs.s3a.bucket.${bucket}.`, "fs.s3a."]
      .flatMap((prefix) => names.map((name) => configuration.get(prefix + name)))
      .find((value) => value !== undefined);
  const number = (name: string, fallback: string, maker = size()): number => {
    const { parse, expects } = maker(fallback, "");
    const value = parse(get(name) ?? fallback);
    if (value === undefined) throw new SpindleError(`fs.s3a.${name} is "${get(name)}", but must be ${expects}.`);
    return value;
  };
  const endpoint = endpointOf(get);
  const regionOfHost = /\bs3[.-](?:dualstack\.)?([a-z]+(?:-[a-z]+)+-\d+)\./.exec(endpoint?.hostname ?? "")?.[1];
  return {
    server: endpoint?.origin ?? "Amazon S3",
    blockSize: Math.max(1, number("block.size", "32m")),
    partSize: Math.max(smallestPart, number("multipart.size", "8m")),
    encryption: encryptionOf(get),
    client: {
      endpoint: endpoint?.href,
      region: get("endpoint.region") ?? regionOfHost ?? (process.env.AWS_REGION || "us-east-1"),
      followRegionRedirects: endpoint === undefined,
      forcePathStyle: get("path.style.access")?.toLowerCase() === "true",
      maxAttempts: Math.max(1, number("attempts.maximum", "5", integer())),
      // Many servers other than Amazon's reject the newer checksums. The signature still covers what is uploaded.
      requestChecksumCalculation: "WHEN_REQUIRED",
      responseChecksumValidation: "WHEN_REQUIRED",
      requestHandler: { connectionTimeout: 30_000, socketTimeout: 200_000 },
      ...credentialsOf(get),
    },
  };
}
