import type { TaskEnvironment } from "../../../base/task/environment.js";
import { SpindleError } from "../../../base/util/errors.js";
import { codecLibraries } from "../codecs/load.js";
import type { InputSplit } from "../format.js";
import type { Packing } from "../text/signatures.js";
import { Bzip2Split } from "./bzip2-split.js";
import { isHidden } from "./glob.js";
import type { FileRange } from "./plan.js";
import { decompressedFile, HeldSplit, StoredSplit, StreamedSplit } from "./splits.js";

/** The files inside a compressed file or an archive. `range` is given when `split` is one that was planned. */
export function* unpack(
  packing: Packing,
  split: InputSplit,
  range: FileRange | undefined,
  task: TaskEnvironment,
): Generator<InputSplit> {
  const libraries = codecLibraries();
  const whole = range && split instanceof Bzip2Split ? decompressedFile(range, "bzip2", task) : split;
  const { path } = whole;
  if (packing !== "zip" && packing !== "tar") {
    if (range && split instanceof StoredSplit) yield decompressedFile(range, packing, task);
    else if (packing === "gzip") yield new StreamedSplit(path, () => libraries.gunzip(whole.bytes(0)), task);
    else yield new StreamedSplit(path, () => libraries.decompress(packing, whole.bytes(0), whole), task);
    return;
  }
  // A zip file is read from its end.
  const archive = packing === "zip" && whole.fileLength === Infinity ? HeldSplit.of(path, whole.bytes(0), task) : whole;
  let hiddenName: string | undefined;
  let hasVisible = false;
  for (const { name, content } of packing === "zip" ? libraries.zipEntries(archive) : libraries.tarEntries(archive)) {
    // Some zip programs for Windows write backslashes.
    const steps = name.split(packing === "zip" ? /[/\\]/ : "/");
    if (steps.at(-1) === "") continue;
    const parts = steps.filter((part) => part !== "" && part !== "." && part !== "..");
    if (parts.some(isHidden)) {
      if (parts.at(-1) !== "_SUCCESS") hiddenName ??= name;
      continue;
    }
    hasVisible = true;
    const entry = HeldSplit.of(`${path}!/${parts.join("/")}`, content(), task);
    if (entry.fileLength > 0) yield entry;
    entry.release();
  }
  if (hasVisible || hiddenName === undefined) return;
  throw new SpindleError(
    `${path} holds only hidden files, such as ${hiddenName}: a name on its path starts with _ or a dot. ` +
      "Unpack it, and pass { hidden: true } to read them.",
  );
}
