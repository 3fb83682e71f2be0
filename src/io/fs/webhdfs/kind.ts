import type { FileSystemKind } from "../kind.js";

/** Hadoop takes a bare HOST:PORT in `fs.defaultFS` for this. */
export const impliedScheme = "hdfs";

export const hdfs: FileSystemKind = {
  schemes: [impliedScheme, "webhdfs", "swebhdfs"],
  usesDelegationTokens: true,
  async open(root, opener) {
    const [{ WebHdfs }, configuration, http] = await Promise.all([
      import("./webhdfs.js"),
      opener.configuration(),
      opener.http(),
    ]);
    return new WebHdfs(root, opener.settings, configuration, http);
  },
};
