import { messageOf } from "../../../base/util/errors.js";
import { FileError } from "../file-error.js";
import type { NameNodes } from "./name-nodes.js";
import { isUnknownOperation } from "./refusal.js";

const escapeStart = /%(?=[\da-f]{2})/gi;

/**
 * Knox passes a parameter on so that Hadoop decodes it a second time. A file renamed to `a%3Ab`, as a partition's folder
 * may be, would arrive under another name.
 */
export class DoubleDecoding {
  private isPresent: boolean | undefined;

  constructor(private readonly gateway: NameNodes) {}

  /** What to send for Hadoop to get `value`. `path` is for errors. */
  async protect(value: string, path: string): Promise<string> {
    const escaped = value.replace(escapeStart, "%25");
    if (escaped === value) return value;
    this.isPresent ??= await this.detect(path);
    return this.isPresent ? escaped : value;
  }

  /** Hadoop's refusal of an operation that does not exist quotes its name as it arrived. */
  private async detect(path: string): Promise<boolean> {
    try {
      await this.gateway.call("GET", path, { op: "SPINDLE%41" });
    } catch (error) {
      const arrived = /SPINDLE(A|%41)/.exec(messageOf(error))?.[1];
      if (arrived) return arrived === "A";
      if (!isUnknownOperation(error)) throw error;
    }
    throw new FileError("EINVAL", path, "the gateway may change a name with a % in it. Choose a name without one");
  }
}
