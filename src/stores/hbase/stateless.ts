// A scan as one GET, for which the gateway keeps nothing. It takes keys and columns only as text, so it is asked for a
// little more, and the rest is dropped here.
import { isUtf8 } from "node:buffer";
import type { TableClient } from "./gateway.js";
import { columnBytes, familyOf } from "./names.js";

export interface WireRow {
  readonly key: string;
  readonly Cell: readonly { readonly column: string; readonly $?: string }[];
}

/** The longest start of a key that is text, which sorts no later than the key. */
export function textPrefix(key: Buffer): Buffer {
  let length = 0;
  for (let end = 1; end <= Math.min(key.length, length + 4); end++) if (isUtf8(key.subarray(length, end))) length = end;
  return key.subarray(0, length);
}

/** All strings in the reply are Base64 or the names of fields, so `]},` is always the end of a row. */
async function* rowsIn(chunks: AsyncIterable<Uint8Array>, client: TableClient): AsyncGenerator<WireRow[]> {
  let [head, tail] = ["", ""];
  for await (const chunk of chunks) {
    const text = tail + Buffer.from(chunk).toString("latin1");
    const end = text.lastIndexOf("]},");
    if (end >= 0) yield client.arrayIn<WireRow>({ text: `${head}${text.slice(0, end)}]}]}` }, "Row");
    const rest = end < 0 ? text : text.slice(end + 3);
    // Only the new text is searched, with what may be the first part of an end.
    head = (end < 0 ? head : '{"Row":[') + rest.slice(0, -2);
    tail = rest.slice(-2);
  }
  yield client.arrayIn<WireRow>({ text: head + tail }, "Row");
}

/** The rows from `start` and before `stop`, unless that is empty. */
export async function* statelessRows(
  client: TableClient,
  [start, stop]: readonly Buffer[],
  columns: readonly string[] | undefined,
  signal: AbortSignal,
): AsyncGenerator<WireRow[]> {
  const parameters = [
    ["startrow", textPrefix(start).toString()],
    ["endrow", isUtf8(stop) ? stop.toString() : ""],
    ...(columns?.every((name) => /^[\w.:-]+$/.test(name)) ? columns : [...new Set(columns?.map(familyOf))]).map(
      (name) => ["column", name],
    ),
    ["cacheblocks", "false"],
  ];
  const query = parameters
    .flatMap(([name, value]) => (value ? [`${name}=${encodeURIComponent(value)}`] : []))
    .join("&");
  const wanted = columns?.map((name) => ({ isFamily: !name.includes(":"), bytes: columnBytes(name) }));
  function isWanted({ column }: WireRow["Cell"][number]): boolean {
    const name = Buffer.from(column, "base64");
    return (
      wanted?.some(({ isFamily, bytes }) => bytes.equals(isFamily ? name.subarray(0, name.indexOf(":")) : name)) ?? true
    );
  }
  for await (const rows of rowsIn(client.stream(`*?${query}`, signal), client)) {
    const kept: WireRow[] = [];
    for (const row of rows) {
      const key = Buffer.from(row.key, "base64");
      if (stop.length > 0 && key.compare(stop) >= 0) return yield kept;
      const Cell = wanted ? row.Cell.filter(isWanted) : row.Cell;
      if (key.compare(start) >= 0 && Cell.length > 0) kept.push({ key: row.key, Cell });
    }
    yield kept;
  }
}
