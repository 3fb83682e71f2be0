import { SpindleError, sessionOf, withActionsSettled } from "../../core/internal.js";
import { localQuery, rddRelation } from "../../sql/api/row-sources.js";
import type { StreamWrite } from "../../sql/api/stream-library.js";
import { type Action, schemaOfPlan } from "../../sql/commands/session-state.js";
import { writePlan } from "../../sql/commands/writing.js";
import type { Plan } from "../../sql/plan/plan.js";
import type { Relation } from "../../sql/plan/relation.js";
import { formatName } from "../../sql/sources/formats.js";
import type { Dialect } from "../../sql/types/dialect.js";
import type { Value } from "../../sql/types/value.js";
import type { MicroBatches } from "../engine/micro-batches.js";
import { SinkLog } from "./file-sink.js";
import { KafkaOutput } from "./kafka.js";
import type { StreamOptions } from "./options.js";
import { planRelation } from "./relations.js";

export interface SinkBatch {
  readonly id: number;
  readonly plan: Plan;
  readonly action: Action;
  readonly dialect: Dialect;
}

export interface Sink {
  readonly description: string;
  /** Its rows outlive the program, so a restart must know what it has had. */
  readonly needsCheckpoint?: boolean;
  open?(engine: MicroBatches): Promise<void>;
  /** Must read every row of the batch, even one that it has had: reading them moves the watermark. */
  add(batch: SinkBatch, engine: MicroBatches): Promise<unknown>;
}

type MakeSink = (write: StreamWrite, options: StreamOptions, plan: Plan) => Sink;

function drain({ frame }: StreamWrite, { plan, action, dialect }: SinkBatch): Promise<number> {
  return frame.state.withBatches(plan, action, dialect, (batches) => batches.count({ signal: action.signal }));
}

const noop: MakeSink = (write) => ({ description: "noop", add: (batch) => drain(write, batch) });

const consoleSink: MakeSink = ({ frame }, options) => {
  const [rows = 20, truncate = true] = [options.count("numRows"), options.flag("truncate")];
  return {
    description: "console",
    async add({ id, plan, action, dialect }) {
      const shown = frame.derive(localQuery(frame.state.sc, await frame.state.collectPlan(plan, action, dialect)));
      console.log(["-".repeat(43), `Batch: ${id}`, "-".repeat(43)].join("\n"));
      await shown.show(rows, truncate);
    },
  };
};

const memory: MakeSink = ({ frame, name, mode }, _, plan) => {
  if (name === undefined)
    throw new SpindleError("The format memory needs queryName(), which names the view that it fills.");
  const [{ state }, schema] = [frame, schemaOfPlan(plan)];
  let rows: (readonly Value[])[] = [];
  const relation: Relation = {
    ...rddRelation(() => state.sc.parallelize<unknown>(rows, 1), schema, false),
    statistics: async () => ({ rows: rows.length }),
  };
  return {
    description: `memory ${name}`,
    open: async () => frame.derive({ kind: "source", open: async () => relation }).createOrReplaceTempView(name),
    async add({ plan, action, dialect }) {
      const added = (await state.collectPlan(plan, action, dialect)).rows;
      rows = (mode === "complete" ? [] : rows).concat(added);
    },
  };
};

const foreachBatch: MakeSink = ({ frame, onBatch }) => {
  if (!onBatch) throw new SpindleError("Give the function for each batch to foreachBatch().");
  const { state } = frame;
  return {
    description: "foreachBatch",
    add({ id, plan, action, dialect }, engine) {
      const relation = planRelation(plan, state.context(action, dialect));
      return withActionsSettled(state.sc, engine.signal, () =>
        onBatch(frame.derive<never>({ kind: "source", open: async () => relation }), id),
      );
    },
  };
};

const kafka: MakeSink = ({ frame: { state } }, options, plan) => {
  const output = new KafkaOutput(options.takeRest());
  output.messagesOf(plan);
  let tasks = state.sc.defaultParallelism;
  return {
    description: "kafka",
    needsCheckpoint: true,
    async open({ checkpoint }) {
      // A batch that is run again must be split as it was, whatever the size of the cluster is by then.
      await checkpoint?.publish("kafka-sink", { tasks });
      tasks = (await checkpoint?.read<{ tasks: number }>("kafka-sink"))?.tasks ?? tasks;
    },
    add({ id, plan, action, dialect }, engine) {
      const messages = output.messagesOf(plan);
      return state.withBatches(messages, action, dialect, (batches) =>
        output.write(batches, messages, { writerId: engine.id, batchId: id, tasks }, action.signal),
      );
    },
  };
};

const files: MakeSink = (write, own) => {
  const { frame, format, path, partitionBy, mode } = write;
  formatName(format);
  if (path === undefined) throw new SpindleError(`A stream into ${format} files needs the path of a folder.`);
  if (mode !== "append")
    throw new SpindleError(
      `Files can only be appended to, so the output mode cannot be ${mode}. Use foreachBatch to replace them.`,
    );
  const options = own.takeRest();
  let log: SinkLog;
  return {
    description: `${format} ${path}`,
    needsCheckpoint: true,
    async open({ sc, log: { lastPlanned, lastCommitted } }) {
      const { fileSystems } = sessionOf(sc).driver;
      const folder = (await fileSystems.qualify(path)).replace(/\/+$/, "");
      log = await SinkLog.open(await fileSystems.get(folder), folder, lastPlanned, lastCommitted);
    },
    async add(batch, { checkpoint }) {
      if (log.has(batch.id)) return drain(write, batch);
      let names: readonly string[] = [];
      const onWritten = (written: readonly string[]): void => {
        names = written;
      };
      await writePlan(
        frame.state,
        batch.plan,
        { format, path: log.folder, mode: "append", partitionBy, options, isOpenEnded: true, onWritten },
        batch.action,
        batch.dialect,
      );
      await checkpoint?.checkOwner();
      return log.add(batch.id, names);
    },
  };
};

const builtIn = new Map(Object.entries({ noop, console: consoleSink, memory, foreachbatch: foreachBatch, kafka }));

export function sinkOf(write: StreamWrite, options: StreamOptions, plan: Plan): Sink {
  const make = builtIn.get(write.format);
  if (make && write.partitionBy) throw new SpindleError(`partitionBy is for files, not for ${write.format}.`);
  const sink = (make ?? files)(write, options, plan);
  options.checkNoneLeft(`The sink ${write.format}`);
  return sink;
}
