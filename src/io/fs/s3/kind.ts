import { SpindleError } from "../../../base/util/errors.js";
import { s3Package } from "../../../base/util/optional-packages.js";
import type { FileSystemKind } from "../kind.js";
import type { Sdk } from "./bucket.js";

export const s3: FileSystemKind = {
  schemes: ["s3", "s3a"],
  rootFor(authority) {
    if (/^[\w.-]*$/.test(authority)) return undefined;
    // The path is not repeated, because it may hold a secret key.
    throw new SpindleError(
      "An S3 path is s3a://BUCKET/KEY. Give the server in fs.s3a.endpoint, and credentials in fs.s3a.access.key and fs.s3a.secret.key.",
    );
  },
  async open(root, opener) {
    const [{ S3FileSystem }, sdk, configuration] = await Promise.all([
      import("./s3.js"),
      opener.loadPackage(s3Package, "S3"),
      opener.configuration(),
    ]);
    return new S3FileSystem(root, sdk as Sdk, configuration);
  },
};
