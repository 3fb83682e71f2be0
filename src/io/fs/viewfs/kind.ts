import type { FileSystemKind } from "../kind.js";

export const viewFs: FileSystemKind = {
  schemes: ["viewfs"],
  usesDelegationTokens: true,
  async open(root, opener) {
    const [{ ViewFs }, configuration] = await Promise.all([import("./viewfs.js"), opener.configuration()]);
    return new ViewFs(root, configuration, opener);
  },
};
