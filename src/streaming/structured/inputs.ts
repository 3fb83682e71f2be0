import { type FileStatus, matchGlob, SpindleError, sessionOf } from "../../core/internal.js";
import { rddRelation } from "../../sql/api/row-sources.js";
import type { StreamRead } from "../../sql/api/stream-library.js";
import type { SessionState } from "../../sql/commands/session-state.js";
import type { Relation } from "../../sql/plan/relation.js";
import { listFiles } from "../../sql/sources/files/listing.js";
import { optionsFor } from "../../sql/sources/files/open.js";
import { formatName, loadFormat } from "../../sql/sources/formats.js";
import { openFiles } from "../../sql/sources/index.js";
import { parseSchema } from "../../sql/syntax/parser/index.js";
import type { StructType } from "../../sql/types/data-type.js";
import { SqlError } from "../../sql/types/errors.js";
import type { Value } from "../../sql/types/value.js";
import type { SliceRequest, Source } from "../engine/source.js";
import { KafkaSource } from "../kafka/source.js";
import { FolderSource } from "../sources/folder.js";
import { Receiver, socketLines } from "../sources/receiver.js";
import { kafkaRelation, kafkaSchema } from "./kafka.js";
import { StreamOptions } from "./options.js";

/** A source as one query uses it. */
export interface Input<Data = unknown> {
  readonly source: Source<unknown, Data>;
  /** Its schema has the stream's columns, perhaps in another order. Undefined for no rows. */
  relationOf(data: Data): Promise<Relation | undefined>;
}

/** What `Relation.stream` holds. Each query that reads the stream gets a source of its own. */
export type InputFactory = () => Input;

type Opened = [schema: StructType, factory: () => Input<never>];

function kafkaInput({ sc }: SessionState, { options }: StreamRead): Opened {
  const factory = (): Input<Awaited<ReturnType<KafkaSource["read"]>>> => {
    const source = new KafkaSource(options);
    return {
      source,
      relationOf: async (ranges) =>
        source.countOf({ ranges, isFirst: false }) > 0 ? kafkaRelation(sc, source, async () => ranges) : undefined,
    };
  };
  return [kafkaSchema(new KafkaSource(options)), factory as never];
}

function socketInput({ sc }: SessionState, read: StreamRead): Opened {
  const options = new StreamOptions(read.options);
  const [host, port] = [options.take("host"), options.count("port")];
  options.checkNoneLeft("The source socket");
  if (host === undefined || port === undefined)
    throw new SpindleError("The source socket needs the options host and port.");
  const schema = parseSchema("value string");
  const factory = (): Input<string[]> => ({
    source: new Receiver("socket", `${host}:${port}`, (signal) => socketLines(host, port, signal)),
    relationOf: async (lines) =>
      lines.length > 0
        ? rddRelation(() => sc.parallelize(lines.map((line) => [line])), schema, false, lines.length)
        : undefined,
  });
  return [schema, factory as never];
}

interface Ticks {
  readonly startTime: number;
  readonly from: number;
  readonly until: number;
}

/** Counts up, a second's worth of rows at a time. */
class RateSource implements Source<Ticks, Ticks> {
  readonly kind: string;
  readonly description: string;
  private startTime: number | undefined;
  private stopsAt: number | undefined;
  private isBounded = false;

  constructor(private readonly rowsPerSecond: number) {
    this.kind = `rate of ${rowsPerSecond} rows a second`;
    this.description = this.kind;
  }

  async start(): Promise<void> {}

  async stopAtAvailable(): Promise<void> {
    this.isBounded = true;
  }

  async nextSlice(previous: Ticks | undefined, { time }: SliceRequest): Promise<Ticks> {
    this.startTime ??= previous?.startTime ?? time;
    if (this.isBounded) this.stopsAt ??= time;
    const from = previous?.until ?? 0;
    const seconds = Math.floor(((this.stopsAt ?? time) - this.startTime) / 1000);
    return { startTime: this.startTime, from, until: Math.max(from, seconds * this.rowsPerSecond) };
  }

  isNews({ from, until }: Ticks): boolean {
    return until > from;
  }

  countOf({ from, until }: Ticks): number {
    return until - from;
  }

  async read(ticks: Ticks): Promise<Ticks> {
    return ticks;
  }
}

function rateRow(startTime: number, rowsPerSecond: number): (value: number) => Value[] {
  return (value) => [(startTime + Math.round((value * 1000) / rowsPerSecond)) * 1000, value];
}

function rateInput({ sc }: SessionState, read: StreamRead): Opened {
  const options = new StreamOptions(read.options);
  const [rate = 1, partitions = sc.defaultParallelism] = [
    options.count("rowsPerSecond"),
    options.count("numPartitions"),
  ];
  options.checkNoneLeft("The source rate");
  const schema = parseSchema("timestamp timestamp, value bigint");
  const factory = (): Input<Ticks> => ({
    source: new RateSource(rate),
    relationOf: async ({ startTime, from, until }) =>
      rddRelation(
        () => sc.range(from, until, 1, partitions).map(rateRow(startTime, rate)),
        schema,
        false,
        until - from,
      ),
  });
  return [schema, factory as never];
}

async function fileInput(state: SessionState, { format, path, ...read }: StreamRead): Promise<Opened> {
  const [{ sc }, dialect, name] = [state, state.dialect(), formatName(format)];
  if (path === undefined) throw new SpindleError(`A stream of ${format} files needs the path of a folder.`);
  const infers = name === "text" || dialect.settings["spark.sql.streaming.schemaInference"] === "true";
  if (!read.schema && !infers) {
    throw new SpindleError(
      `A stream of ${format} files needs a schema, so that it stays the same from run to run. Call schema("id INT, ...") first.`,
    );
  }
  const own = new StreamOptions(read.options);
  const limits = {
    mostFiles: own.count("maxFilesPerTrigger"),
    mostBytes: own.count("maxBytesPerTrigger"),
    latestFirst: own.flag("latestFirst"),
  };
  const options = own.takeRest();
  const { fileSystems } = sessionOf(sc).driver;
  const pattern = await fileSystems.qualify(path);
  const fileSystem = await fileSystems.get(pattern);
  const named = await fileSystem.status(pattern);
  /** A wildcard may match nothing yet, or nothing any more. */
  const isUnmatched = (error: unknown): boolean =>
    !named && /[*?[{]/.test(path) && error instanceof SqlError && error.errorClass === "PATH_NOT_FOUND";
  const schema = await openFiles(sc, { format, paths: [path], options, schema: read.schema }, dialect).then(
    (relation) => relation.schema,
    (error) => {
      const known = read.schema ?? (name === "text" ? parseSchema("value string") : undefined);
      if (known && isUnmatched(error)) return known;
      throw error;
    },
  );
  const context = { dialect, options: optionsFor(name, await loadFormat(name), options, dialect) };
  const list = async (): Promise<FileStatus[]> => {
    const listing = await listFiles(fileSystems, [path], context).catch((error) => {
      if (!isUnmatched(error)) throw error;
    });
    return listing?.folders.flatMap(({ files }) => files) ?? [];
  };
  /** A batch names its files, so it must be told where their partition folders begin. */
  const optionsOf = async (paths: readonly string[]): Promise<typeof options> => {
    if (context.options.text("basePath") !== undefined) return options;
    const roots = named ? [named] : await matchGlob(fileSystem, pattern, false);
    const base = roots.find((root) => paths.every((each) => each.startsWith(root.path.replace(/\/?$/, "/"))));
    return base ? { ...options, basePath: base.path } : options;
  };
  const factory = (): Input<readonly string[]> => ({
    source: new FolderSource(path, { ...limits, list }),
    relationOf: async (paths) =>
      paths.length > 0 ? openFiles(sc, { format, paths, options: await optionsOf(paths), schema }, dialect) : undefined,
  });
  return [schema, factory as never];
}

const builtIn = new Map([
  ["kafka", kafkaInput],
  ["socket", socketInput],
  ["rate", rateInput],
]);

export async function openStream(state: SessionState, read: StreamRead): Promise<Relation> {
  const open = builtIn.get(read.format);
  if (open && read.schema) throw new SpindleError(`The source ${read.format} has its own columns. Leave out schema().`);
  const [schema, factory] = open ? open(state, read) : await fileInput(state, read);
  const refuse = (): never => {
    throw new SqlError(
      "STREAMING_QUERY_NOT_STARTED",
      "Queries with streaming sources must be run with writeStream.start(), not with an action.",
    );
  };
  return { description: `stream of ${read.format}`, schema, stream: factory, statistics: refuse, scan: refuse };
}
