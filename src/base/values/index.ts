export type { ClassTable } from "./class-table.js";
export { decodeBatch, decodePortable, encodeBatch, encodePortable } from "./codec/batch.js";
export { expectExtras, watchDefinitions, watchForExtras } from "./codec/extras.js";
export { Detacher, detach } from "./detach.js";
export { hashKey, keysEqual } from "./equality.js";
export { compareKeys } from "./order.js";
export { showValue } from "./show.js";
export { estimateSize } from "./size.js";
export { ValueMap } from "./value-map.js";
