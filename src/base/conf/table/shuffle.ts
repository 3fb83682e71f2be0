import { flag, integer } from "../setting.js";

export const shuffleSettings = {
  "spark.shuffle.compress": flag(
    "false",
    "Deflate map output. It costs more time than it saves unless the network or the disks are slow or full.",
  ),
  "spark.shuffle.spill.compress": flag("false", "Deflate what aggregations, joins and sorts spill to disk."),
  "spark.shuffle.spill.numElementsForceSpillThreshold": integer(1)(
    undefined,
    "Spill after this many records even if they fit in memory. For tests.",
  ),
};
