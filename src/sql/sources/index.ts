export { type ListedPartition, type OpenRequest, openFiles } from "./files/open.js";
export { FileRelation } from "./files/relation.js";
export { type WriteRequest, writeFiles } from "./files/write.js";
export { formatName } from "./formats.js";
export { type JdbcRead, openJdbc } from "./jdbc/read.js";
export { type JdbcWrite, writeJdbc } from "./jdbc/write.js";

/** Whether a format's name is Cassandra's, here or in Spark. */
export function isCassandra(format: string): boolean {
  return /^(org\.apache\.spark\.sql\.)?cassandra$/i.test(format);
}
