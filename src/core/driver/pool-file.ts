import { text } from "node:stream/consumers";
import { XMLParser, XMLValidator } from "fast-xml-parser";
import { SpindleError } from "../../base/util/errors.js";
import type { PoolDefinition } from "../../engine/scheduler/protocol.js";
import type { FileSystems } from "../../io/fs/file-systems.js";

type PoolElement = Partial<Record<"name" | "weight" | "minShare" | "schedulingMode", string>>;

/** The pools of a file in the format of Spark's `fairscheduler.xml`. */
export async function readPools(name: string, fileSystems: FileSystems): Promise<PoolDefinition[]> {
  const path = await fileSystems.qualify(name);
  const xml = await text((await fileSystems.get(path)).read(path));
  const refuse = (problem: string): never => {
    throw new SpindleError(`${path}, which spark.scheduler.allocation.file names, is not valid: ${problem}`);
  };
  const validity = XMLValidator.validate(xml);
  if (validity !== true) refuse(`line ${validity.err.line}: ${validity.err.msg}`);
  const options = { ignoreAttributes: false, attributeNamePrefix: "", parseTagValue: false };
  const { allocations } = new XMLParser(options).parse(xml);
  if (allocations === undefined) refuse("its root element must be <allocations>.");
  return [allocations.pool ?? []].flat().map((pool: PoolElement): PoolDefinition => {
    const { name, weight = "1", minShare = "0", schedulingMode = "FIFO" } = pool;
    const mode = schedulingMode.toUpperCase();
    if (!name) return refuse("each <pool> needs a name attribute.");
    if (mode !== "FIFO" && mode !== "FAIR") return refuse(`the schedulingMode of ${name} must be FIFO or FAIR.`);
    if (!/^[1-9]\d*$/.test(weight)) refuse(`the weight of ${name} must be a whole number from 1.`);
    if (!/^\d+$/.test(minShare)) refuse(`the minShare of ${name} must be a whole number.`);
    return { name, weight: Number(weight), minShare: Number(minShare), mode };
  });
}
