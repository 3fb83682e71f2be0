import { batchRows, largeBatchRows } from "../../columns/batch.js";
import { DeferredBatch } from "../../columns/deferred.js";
import { isRecycling } from "../../columns/recycling.js";
import type { Statistics } from "../../plan/relation.js";
import type { Field, StructType } from "../../types/data-type.js";
import { SqlError } from "../../types/errors.js";
import { mergeStatistics, valueOfBound } from "../estimates.js";
import { ignoresCorruptFiles } from "../files/bad-files.js";
import {
  FileCache,
  type ListedFile,
  namingFile,
  type Reading,
  readInTask,
  type StoredFile,
  withRangesGathered,
} from "../files/stored-file.js";
import type { FileBatch, FilePart, FormatContext, ScanContext } from "../format.js";
import { mayPass } from "../skipping.js";
import { type BoundColumn, bindColumn, ColumnReader } from "./columns.js";
import { type Footer, type RowGroup, readFooter } from "./footer.js";
import { LeafReader } from "./leaf-reader.js";
import { Pages } from "./pages.js";
import { columnBounds, extremesOf, readDistinct } from "./statistics.js";
import { settingsForFile, typeSettingsOf } from "./types.js";

/** Parsed footers take several times their stored size. */
const footers = new FileCache<Footer>(2 * 1024 * 1024);

const localReadAhead = 128 * 1024;
const remoteWindowsBytes = 48 * 1024 * 1024;
/** Below this, joining pages costs less than the small batch would. */
const leastBatchRows = 512;
const mostColumnsOfLargeBatch = 16;
const mostCountedColumns = 64;

export function footerOf(file: ListedFile): Reading<Footer> {
  return footers.get(file, readFooter);
}

function binderOf(footer: Footer, path: string, context: FormatContext): (field: Field) => BoundColumn {
  const binding = {
    path,
    dialect: context.dialect,
    settings: settingsForFile(typeSettingsOf(context), footer),
    usesFieldIds: context.options.flag("fieldIds", false, "spark.sql.parquet.fieldId.read.enabled"),
  };
  return (field) => bindColumn(footer.root, field, binding);
}

/** A part's edge inside a row group cuts its rows in proportion, so that one large group can occupy several cores. */
function rowAt(offset: number, { start, end, rows }: RowGroup, leeway: number): number {
  if (offset <= start) return 0;
  const [before, after] = [offset - start, end - offset];
  if (Math.min(before, after) <= leeway) return before < after ? 0 : rows;
  return Math.floor((rows * before) / (end - start));
}

function* readRows(
  stored: StoredFile,
  group: RowGroup,
  columns: readonly BoundColumn[],
  from: number,
  to: number,
  explain: ((error: unknown) => unknown) | undefined,
): Generator<FileBatch> {
  const chunks = columns.flatMap(({ leaves }) => leaves.map(({ leaf }) => group.chunks[leaf.index]));
  const file = withRangesGathered(stored, chunks);
  const total = chunks.reduce((sum, { start, end }) => sum + end - start, 0);
  const readers = columns.map((column) => {
    const leaves = column.leaves.map(({ leaf, type, convert }) => {
      const chunk = group.chunks[leaf.index];
      const share = Math.ceil((remoteWindowsBytes * (chunk.end - chunk.start)) / Math.max(1, total));
      const pages = new Pages(file, chunk, file.isRemote ? Math.min(share, 8 * 1024 * 1024) : localReadAhead);
      return new LeafReader(pages, leaf, type, convert, chunk.values);
    });
    return new ColumnReader(column, leaves);
  });
  for (const reader of readers) reader.skip(from);
  const isNarrow = columns.length <= mostColumnsOfLargeBatch && columns.every(({ assemble }) => !assemble);
  const usual = isNarrow ? largeBatchRows : batchRows;
  // Long values would make a full batch very large.
  const most = Math.max(1, Math.min(usual, Math.floor((16 * 1024 * 1024 * group.rows) / Math.max(1, total))));
  for (let row = from; row < to; ) {
    const wanted = Math.min(most, to - row);
    let length = wanted;
    for (const reader of readers) length = Math.min(length, reader.available());
    if (length < leastBatchRows) length = wanted;
    const views = readers.map((reader) => reader.view(length, isRecycling() ? explain : undefined));
    yield new DeferredBatch(length, views, group.firstRow + row);
    row += length;
  }
}

export function* readPart(file: StoredFile, part: FilePart, context: ScanContext): Generator<FileBatch> {
  const { schema, ordinals, test, leeway } = context;
  const footer = readInTask(file, footerOf(file));
  const bind = binderOf(footer, file.path, context);
  const columns = ordinals.map((ordinal) => bind(schema.fields[ordinal]));
  // A corrupt file can be left out only while it is being read.
  const explain = ignoresCorruptFiles(context) ? undefined : (error: unknown) => namingFile(file.path, error);
  for (const group of footer.rowGroups) {
    const from = rowAt(part.start, group, leeway);
    const to = rowAt(part.end, group, leeway);
    if (from < to && mayPass(test, (place) => columnBounds(columns[place], group))) {
      yield* readRows(file, group, columns, from, to, explain);
    }
  }
}

export function* readStatistics(
  file: ListedFile,
  schema: StructType,
  context: FormatContext,
  isThorough: boolean,
): Reading<Statistics> {
  const footer = yield* footerOf(file);
  const bind = binderOf(footer, file.path, context);
  const leaves = schema.fields.map((field) => {
    try {
      const { leaves, assemble } = bind(field);
      return assemble ? undefined : leaves.at(0);
    } catch (error) {
      // The query may not need the column that this file cannot give.
      if (error instanceof SqlError) return undefined;
      throw error;
    }
  });
  const groups: Statistics[] = [];
  for (const group of footer.rowGroups.filter(({ rows }) => rows > 0)) {
    const columns = [];
    for (const [place, bound] of leaves.entries()) {
      const chunk = bound && group.chunks[bound.leaf.index];
      const isCounted = chunk && isThorough && groups.length === 0 && place < mostCountedColumns;
      const distinct = isCounted ? yield* readDistinct(chunk) : undefined;
      const { min, max } = chunk ? extremesOf(bound, chunk) : {};
      const { type } = schema.fields[place];
      columns.push({ min: valueOfBound(min, type), max: valueOfBound(max, type), nulls: chunk?.nulls, distinct });
    }
    groups.push({ rows: group.rows, columns });
  }
  return mergeStatistics(groups, schema);
}
