import { entryOf, indices } from "../../../core/internal.js";
import { storageOf } from "../../columns/values.js";
import { type Column, conjunctsOf, type Expr, typesOf } from "../../plan/expression.js";
import type { Join, JoinType, Plan } from "../../plan/plan.js";
import { columnsIn } from "../../plan/walk.js";
import { callsUser } from "../expressions/compiler.js";
import { buildRemainder } from "../operators/join/joining.js";
import type { JoinStep, Remainder } from "../operators/join/step.js";
import { sizeText } from "../profile.js";
import type { ShuffleRead } from "../tasks/spec.js";
import { groupParts, type Held, heldIn, mostRowsOnDriver, reading, readingAll, type Shuffle } from "./exchanges.js";
import { columnBehind } from "./filter-routes.js";
import { type EqualKeys, splitCondition } from "./join-keys.js";
import { isFilterable, KeyFilter } from "./key-filter.js";
import { Parcel } from "./parcel.js";
import type { RuntimeFilter, Scope } from "./scope.js";
import { Stream, type StreamInput } from "./stream.js";

type Side = 0 | 1;

const sideNames = ["left", "right"] as const;

const remainders: Readonly<Record<JoinType, readonly [left: Remainder, right: Remainder]>> = {
  inner: ["none", "none"],
  left: ["unmatched", "none"],
  single: ["unmatched", "none"],
  right: ["none", "unmatched"],
  full: ["unmatched", "unmatched"],
  semi: ["matched", "none"],
  anti: ["unmatched", "none"],
  mark: ["marked", "none"],
};

function other(side: Side): Side {
  return side === 0 ? 1 : 0;
}

function expectedBytes({ rows = 0, output }: Plan): number {
  const widths = { narrow: 4, wide: 6, bytes: 24, values: 64 };
  return rows * output.reduce((width, { type }) => width + widths[storageOf(type)], 0);
}

/** A side with fewer rows is not worth filtering, nor keeping off the driver. */
const fewRows = 5000;
const fewBytes = 1 << 20;
/** What all tasks together may send the driver: about 32 MB of either. */
const mostMatchBits = 1 << 28;
const mostBloomKeys = 1 << 24;

/**
 * One side is computed first, and its keys filter the other as that is read. The first side's measured size then
 * decides whether it is broadcast. If not, the other side is measured too, and the smaller is the one to build from.
 */
export class JoinPlanner {
  private readonly keys: readonly EqualKeys[];
  private readonly condition: Expr | undefined;
  /** Where each side's keys are, once it has been planned. */
  private readonly ordinals: number[][] = [];
  private parts: number | undefined;

  /** `original` is the plan that the profile knows. */
  constructor(
    private readonly join: Join,
    private readonly original: Plan,
    private readonly scope: Scope,
  ) {
    ({ keys: this.keys, rest: this.condition } = splitCondition(join));
  }

  async stream(filters: readonly (readonly RuntimeFilter[])[]): Promise<Stream> {
    const first = this.firstSide();
    const second = other(first);
    const holding = this.side(first, filters[first]).then((stream) =>
      this.hold(stream, first, this.broadcastLimit(first)),
    );
    const ownFilters = this.filtersFrom(first, holding);
    const [held, stream] = await Promise.all([holding, this.side(second, [...filters[second], ...ownFilters])]);
    if (this.isSmall(held, first)) {
      if (this.mayCopy(first) || stream.partitions === 1) return this.broadcast(held, first, stream);
      const givesPairs = !["semi", "anti", "mark"].includes(this.join.type);
      if (!givesPairs && held.rows * stream.partitions <= mostMatchBits) return this.markOnDriver(held, stream);
    }
    if (!this.maySplit) return this.replicate(held, first, stream);
    // The second side is broadcast only if that moves less than shuffling the first would.
    const limit = Math.min(this.broadcastLimit(second), Math.max(fewBytes, held.shuffle ? held.bytes / 4 : held.bytes));
    const secondHeld = await this.hold(stream, second, this.mayCopy(second) ? limit : -1);
    if (secondHeld.bytes <= limit && (this.mayCopy(second) || (held.parcel && held.rows <= mostRowsOnDriver))) {
      return this.broadcast(secondHeld, second, this.scope.exchanges.spread(held));
    }
    return this.partitioned(first === 0 ? [held, secondHeld] : [secondHeld, held]);
  }

  /** Whether each partition by key can be joined by itself. */
  private get maySplit(): boolean {
    return this.keys.length > 0 && !this.join.nullAware;
  }

  /** Whether many tasks may each have all of a side, which they may not if its rows are given for having no match. */
  private mayCopy(side: Side): boolean {
    return remainders[this.join.type][side] === "none";
  }

  private firstSide(): Side {
    const { children, broadcast, type } = this.join;
    const hinted = broadcast && (sideNames.indexOf(broadcast) as Side);
    if (hinted !== undefined && this.mayCopy(hinted)) return hinted;
    const usual = type === "right" ? 0 : 1;
    const [usualRows = 0, otherRows = 0] = [children[usual].rows, children[other(usual)].rows];
    return this.maySplit && usualRows > fewRows && otherRows * (type === "inner" ? 1 : 2) < usualRows
      ? other(usual)
      : usual;
  }

  private async side(side: Side, filters: readonly RuntimeFilter[]): Promise<Stream> {
    const keys = this.keys.map(({ sides }) => sides[side]);
    const kept = columnsIn([...this.join.output, ...conjunctsOf(this.condition)]);
    const columns = columnsIn([...keys, ...filters.map(({ column }) => column)], new Map(kept));
    const plain = await this.scope.streamOf(this.join.children[side], { filters, columns });
    const [keyed, ordinals] = plain.including(keys);
    const stream = keyed.selected(keyed.columns.filter(({ id }, place) => kept.has(id) || ordinals.includes(place)));
    this.ordinals[side] = ordinals.map((ordinal) => stream.ordinalOf(keyed.columns[ordinal]));
    return stream;
  }

  private broadcastLimit(side: Side): number {
    const { tuning } = this.scope;
    return this.join.broadcast === sideNames[side] ? tuning.hintedBroadcastBytes : tuning.broadcastBytes;
  }

  private isSmall({ bytes }: Held, side: Side): boolean {
    return bytes <= this.broadcastLimit(side);
  }

  /** What seems small goes straight to the driver. If it was not, it is computed again, which users' code never is. */
  private async hold(stream: Stream, side: Side, limit: number): Promise<Held> {
    const { exchanges } = this.scope;
    const seemsSmall = !stream.callsUser && expectedBytes(this.join.children[side]) <= 2 * limit;
    const parcel = seemsSmall
      ? await exchanges.tryToGather(stream, this.original, 2 * limit)
      : exchanges.onDriver(stream, this.original);
    return parcel ? heldIn(parcel, stream.columns) : this.shuffled(stream, side);
  }

  private shuffled(stream: Stream, side: Side): Promise<Held> {
    const { exchanges, tuning } = this.scope;
    const [left, right] = this.join.children.map(expectedBytes);
    this.parts ??= this.maySplit ? tuning.partsFor(stream.partitions, left + right) : 1;
    return exchanges.shuffle(stream, this.original, {
      placement: { kind: "hash", ordinals: this.ordinals[side], parts: this.parts },
    });
  }

  private async shuffleOf(held: Held, side: Side): Promise<Shuffle> {
    return held.shuffle ?? ((await this.shuffled(this.scope.exchanges.spread(held), side)).shuffle as Shuffle);
  }

  private readonly parcels = new Map<Held, Promise<Parcel>>();

  private parcelOf(held: Held): Promise<Parcel> {
    const { exchanges } = this.scope;
    return entryOf(
      this.parcels,
      held,
      async () => held.parcel ?? exchanges.gather(exchanges.read(held), this.original),
    );
  }

  private filtersFrom(first: Side, holding: Promise<Held>): RuntimeFilter[] {
    const second = other(first);
    const dropsUnmatched = ["none", "matched"].includes(remainders[this.join.type][second]);
    if (!this.maySplit || !dropsUnmatched || mostRowsIn(this.join.children[second]) <= fewRows) return [];
    return this.keys.flatMap(({ sides, matchesNull }, place) => {
      const column = columnBehind(sides[second]);
      if (!column || matchesNull || !isFilterable(column.type)) return [];
      const keys = holding.then((held) => this.keysOf(held, first, place));
      keys.catch(() => {});
      return [{ column, keys, isStrict: false }];
    });
  }

  private async keysOf(held: Held, side: Side, place: number): Promise<KeyFilter | undefined> {
    const { classes, context } = this.scope.jobs;
    const [ordinal, { type }] = [this.ordinals[side][place], this.keys[place].sides[side]];
    if (!held.parcel && !this.isSmall(held, side)) {
      const { exchanges } = this.scope;
      const stream = exchanges.read(held).followedBy({ kind: "bloom", ordinal, type, keys: held.rows });
      const mayPay = 8 * held.rows < mostRowsIn(this.join.children[other(side)]);
      if (!mayPay || held.rows * stream.partitions > mostBloomKeys) return undefined;
      return KeyFilter.ofBloom(await exchanges.gatherBits(stream, this.original), type, context.dialect);
    }
    const { views, length } = (await this.parcelOf(held)).columns([ordinal], classes);
    return KeyFilter.of(views[0], length, type, context.dialect);
  }

  private step(probe: Stream, buildColumns: readonly Column[], side: Side): JoinStep {
    const { type, output, mark, nullAware } = this.join;
    const all = [...probe.columns, ...buildColumns, ...(mark ? [mark] : [])];
    return {
      kind: "join",
      input: probe.inputs.length,
      probeColumns: probe.columns,
      buildColumns,
      keys: this.keys.map(({ sides, matchesNull }, place) => ({
        type: sides[0].type,
        probe: this.ordinals[other(side)][place],
        build: this.ordinals[side][place],
        matchesNull,
      })),
      condition: this.condition,
      givesPairs: type !== "semi" && type !== "anti" && type !== "mark",
      probeRemainder: remainders[type][other(side)],
      buildRemainder: remainders[type][side],
      output: output.map(({ id }) => all.findIndex((column) => column.id === id)),
      single: type === "single" ? (side === 0 ? "build" : "probe") : undefined,
      nullAware: nullAware && this.keys.length > 0,
    };
  }

  private joined(probe: Stream, build: StreamInput, step: JoinStep): Stream {
    return probe.alsoReading(build).followedBy(step, this.join.output, this.condition && callsUser(this.condition));
  }

  private note(text: string): void {
    this.scope.jobs.profiler.note(this.original, text);
  }

  private async broadcast(held: Held, side: Side, given: Stream): Promise<Stream> {
    this.note(`broadcast the ${sideNames[side]} side (${sizeText(held)})`);
    const isCostly = this.mayCopy(side) && held.rows > (this.keys.length > 0 ? 8 * mostRowsOnDriver : 1000);
    const probe = isCostly ? this.scope.exchanges.spreadThinly(given, this.original) : given;
    const build = { kind: "parcel", parcel: await this.parcelOf(held) } as const;
    return this.joined(probe, build, this.step(probe, held.columns, side));
  }

  /** Each task says which rows of the small left side it has a match for, so the large right side never moves. */
  private async markOnDriver(held: Held, probe: Stream): Promise<Stream> {
    const { exchanges, jobs } = this.scope;
    this.note(`broadcast the left side (${sizeText(held)}) and gathered its matches`);
    const parcel = await this.parcelOf(held);
    const step = this.step(probe, held.columns, 0);
    const marking = this.joined(probe, { kind: "parcel", parcel }, { ...step, buildRemainder: "bits" });
    const words = await exchanges.gatherBits(marking, this.original);
    const matched = new Uint8Array(parcel.rows);
    for (let row = 0; row < matched.length; row++) matched[row] = (words[row >> 5] >>> row) & 1;
    const rows = parcel.columns(indices(held.columns.length), jobs.classes);
    const { output } = this.join;
    return exchanges.spread(heldIn(Parcel.ofChunks([...buildRemainder(step, rows, matched)], typesOf(output)), output));
  }

  /** For a large side and no keys to split by: every task reads all of it. */
  private async replicate(held: Held, side: Side, given: Stream): Promise<Stream> {
    const { exchanges } = this.scope;
    this.note(`every task reads the ${sideNames[side]} side (${sizeText(held)})`);
    const mayStay = this.mayCopy(side) || given.partitions === 1;
    const [probe, shuffle] = await Promise.all([
      mayStay ? given : exchanges.cluster(given, this.original, []),
      this.shuffleOf(held, side),
    ]);
    return this.joined(probe, readingAll(shuffle), this.step(probe, held.columns, side));
  }

  private async partitioned(sides: readonly [Held, Held]): Promise<Stream> {
    const { tuning } = this.scope;
    const shuffles = await Promise.all([this.shuffleOf(sides[0], 0), this.shuffleOf(sides[1], 1)]);
    const side = sides[0].bytes < sides[1].bytes ? 0 : 1;
    const [build, probe] = [shuffles[side], shuffles[other(side)]];
    const target = tuning.bytesPerTask(sides[0].bytes + sides[1].bytes);
    const sizes = probe.partBytes.map((bytes, part) => bytes + build.partBytes[part]);
    const median = [...probe.partBytes].sort((a, b) => a - b)[sizes.length >> 1];
    const isSkewed = (bytes: number): boolean => this.mayCopy(side) && bytes > 1.25 * target && bytes > 3 * median;
    const reads = groupParts(
      probe.partBytes.map((bytes, part) => (isSkewed(bytes) ? 0 : sizes[part])),
      target,
    ).map((partitions): ShuffleRead => ({ partitions }));
    for (const [part, bytes] of probe.partBytes.entries()) {
      const of = isSkewed(bytes) ? Math.min(4 * tuning.cores, Math.ceil(bytes / target)) : 0;
      for (let own = 0; own < of; own++) reads.push({ partitions: [part], turn: { own, of } });
    }
    const skewed = probe.partBytes.filter(isSkewed).length;
    this.note(
      `built from the ${sideNames[side]} side in ${reads.length} tasks${skewed > 0 ? `, splitting ${skewed} skewed partitions` : ""}`,
    );
    const stream = new Stream(reading(probe, reads), sides[other(side)].columns, reads.length);
    const wholeReads = reads.map(({ partitions }) => ({ partitions }));
    const kept = this.join.type === "right" ? 1 : 0;
    const keyIds = this.ordinals[kept].map((ordinal) => sides[kept].columns[ordinal].id);
    const clusteredBy = skewed > 0 || this.join.type === "full" ? undefined : keyIds;
    return this.joined(stream, reading(build, wholeReads), this.step(stream, sides[side].columns, side)).with({
      clusteredBy,
    });
  }
}

function mostRowsIn(plan: Plan): number {
  return Math.max(plan.rows ?? 0, ...plan.children.map(mostRowsIn));
}
