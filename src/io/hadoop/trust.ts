import { X509Certificate } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import type { Settings } from "../../base/conf/settings.js";
import { messageOf, SpindleError } from "../../base/util/errors.js";
import { log } from "../../base/util/log.js";
import { HadoopConfiguration } from "./configuration.js";

const jksMagic = 0xfeedfeed;

/** The authorities that the cluster's certificates are checked against, as PEM. Undefined means Node's own list. */
export async function trustedAuthorities(
  settings: Settings,
  configuration: HadoopConfiguration,
): Promise<string | undefined> {
  const text = settings.get("spindle.hadoop.ssl.ca");
  if (text) return text;
  const file = settings.get("spindle.hadoop.ssl.caFile");
  if (file) return readAuthorities(file);
  if (configuration.folders.length === 0) return undefined;

  const { readSiteFiles } = await import("./site-files.js");
  try {
    const sslFile = configuration.get("hadoop.ssl.client.conf") ?? "ssl-client.xml";
    const ssl = new HadoopConfiguration(readSiteFiles(configuration.folders, [sslFile]));
    const store = ssl.get("ssl.client.truststore.location");
    return store && existsSync(store) ? readAuthorities(store) : undefined;
  } catch (error) {
    // It may not be needed, and if it is, the failed connection says which setting to use.
    log.info(messageOf(error));
    return undefined;
  }
}

function readAuthorities(file: string): string {
  try {
    const bytes = readFileSync(file);
    const certificates =
      bytes.length >= 12 && bytes.readUInt32BE(0) === jksMagic
        ? trustedInJavaKeyStore(bytes)
        : (bytes.toString().match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? []);
    if (certificates.length === 0) throw new Error("it holds none in PEM or JKS format");
    return certificates.map((certificate) => new X509Certificate(certificate).toString()).join("");
  } catch (error) {
    throw new SpindleError(`Cannot read certificate authorities from ${file}: ${messageOf(error)}.`);
  }
}

/** A JKS file keeps its trusted certificates in the clear, so no password is needed. */
function trustedInJavaKeyStore(bytes: Buffer): Buffer[] {
  let position = 8;
  const number = (width: number): number => {
    position += width;
    return bytes.readUIntBE(position - width, width);
  };
  const field = (lengthWidth: number): Buffer => {
    const length = number(lengthWidth);
    position += length;
    return bytes.subarray(position - length, position);
  };
  const certificate = (): Buffer => {
    field(2); // its type
    return field(4);
  };
  const trusted: Buffer[] = [];
  for (let entries = number(4); entries > 0; entries--) {
    const isPrivateKey = number(4) === 1;
    field(2); // the alias
    position += 8; // the date
    if (isPrivateKey) {
      field(4);
      for (let chain = number(4); chain > 0; chain--) certificate();
    } else trusted.push(certificate());
  }
  return trusted;
}
