import type { PairSink } from "../../base/task/batches.js";
import type { TaskEnvironment } from "../../base/task/environment.js";
import { type Arrangement, arrangeByGroup } from "./counting-sort.js";
import { KeyQueue } from "./key-queue.js";
import { KeyTable } from "./key-table.js";
import { doubled, MemoryBudget, SizeMeter } from "./memory.js";
import { deepestSpill, SpillBuckets } from "./spill-buckets.js";

/**
 * The values of one or more inputs, by key. They lie in one array in the order they came, which costs far less than
 * an array for each key. Once they outgrow memory, they and all later ones go to `buckets`.
 */
export class GroupTable {
  table = new KeyTable();
  values: unknown[] = [];
  buckets: SpillBuckets | undefined;
  /** A cell is a key's slot times the number of inputs, plus the input. */
  private cellOfRow = new Int32Array(16);
  /** The keys of the last rows, whose cells hold only the input so far. */
  private readonly queue = new KeyQueue();
  private readonly meter = new SizeMeter();
  private readonly budget: MemoryBudget;

  constructor(
    readonly inputs: number,
    readonly level: number,
    readonly task: TaskEnvironment,
    /** Otherwise a lone key's values have to fit in the end, so spilling them gains nothing. */
    private readonly streamsLoneKeys: boolean,
  ) {
    this.budget = new MemoryBudget(task, level);
  }

  sink(input: number): PairSink {
    return new GroupInput(this, input);
  }

  addTo(input: number, key: unknown, value: unknown): void {
    if (this.buckets) {
      this.buckets.add(input, key, value);
      return;
    }
    const row = this.values.length;
    if (row === this.cellOfRow.length) this.cellOfRow = doubled(this.cellOfRow);
    if (this.queue.push(key)) this.cellOfRow[row] = input;
    else {
      this.settle();
      this.cellOfRow[row] = this.table.slotOfRefused(key, true) * this.inputs + input;
    }
    this.values.push(value);
    const tooLarge = this.meter.note(undefined, value) && !this.budget.allows(this.bytes);
    const mustSpill = tooLarge || row >= this.budget.mostRecords;
    if (mustSpill || this.queue.isFull) this.settle();
    if (!mustSpill) return;
    if ((this.table.size > 1 || this.streamsLoneKeys) && this.level < deepestSpill) this.spill();
    else if (tooLarge) this.budget.blameKey(key);
  }

  private settle(): void {
    const { queue, cellOfRow, inputs } = this;
    const count = this.table.lookUp(queue, true);
    const firstRow = this.values.length - count;
    for (let i = 0; i < count; i++) cellOfRow[firstRow + i] += queue.slots[i] * inputs;
  }

  /** With what `arrange` will add. */
  private get bytes(): number {
    const arranged = 4 * (this.values.length + this.table.size * this.inputs);
    return this.table.bytes + this.meter.bytes + this.cellOfRow.byteLength + arranged;
  }

  private spill(): void {
    const { values, table, inputs } = this;
    const buckets = new SpillBuckets(inputs, this.level, this.task);
    this.task.metrics.memorySpilledBytes += Math.round(this.bytes);
    const { starts, rows } = this.arrange();
    for (let slot = 0; slot < table.size; ) {
      for (const key of table.keysFrom(slot)) {
        for (let input = 0, cell = slot++ * inputs; input < inputs; input++, cell++) {
          for (let at = starts[cell]; at < starts[cell + 1]; at++) buckets.add(input, key, values[rows[at]]);
        }
      }
    }
    this.buckets = buckets;
    this.clear();
  }

  /** Ends the adding, and gives the rows of `values` by cell. */
  arrange(): Arrangement {
    this.settle();
    const arrangement = arrangeByGroup(this.cellOfRow, this.values.length, this.table.size * this.inputs);
    this.cellOfRow = new Int32Array(0);
    return arrangement;
  }

  clear(): void {
    this.table = new KeyTable();
    this.values = [];
    this.cellOfRow = new Int32Array(0);
    this.budget.release();
  }
}

class GroupInput implements PairSink {
  constructor(
    private readonly groups: GroupTable,
    private readonly input: number,
  ) {}

  add(key: unknown, value: unknown): void {
    this.groups.addTo(this.input, key, value);
  }
}
