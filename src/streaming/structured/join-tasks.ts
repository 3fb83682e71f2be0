import { shipByName } from "../../core/internal.js";
import { compileExpr } from "../../sql/functions/evaluate.js";
import type { Column, Expr } from "../../sql/plan/expression.js";
import type { StateStore } from "../state/store.js";
import { Timers } from "../state/timers.js";
import { dueTimeOf, isLate, keyText, type Moment, type Row } from "./operator.js";

export interface Side {
  readonly width: number;
  /** The place in a row of its event time, or -1. */
  readonly time: number;
  /** A row can meet no more rows once the watermark is this far past its time. Undefined for never. */
  readonly keepsMs: number | undefined;
  readonly keepsUnmatched: boolean;
}

export interface Joining {
  readonly sides: readonly [Side, Side];
  /** Over `columns`, which are the left side's and then the right side's. */
  readonly condition: Expr;
  readonly columns: readonly Column[];
  readonly isSemi: boolean;
}

export type Arrival = [key: string, [side: number, row: Row]];
type Kept = [row: Row, isMatched: boolean];
/** The numbers that a key's kept rows have lie from `first` to before `next`. */
type Span = [first: number, next: number];

/** A row is its side's columns, and then its keys. */
export function* sideRows(
  rows: Iterable<Row>,
  side: number,
  { width, time }: Side,
  moment: Moment,
): Generator<Arrival> {
  for (const row of rows)
    if (time < 0 || !isLate(row[time], moment)) yield [keyText(row.slice(width)), [side, row.slice(0, width)]];
}

/** A symmetric hash join: each row meets the kept rows of the other side, and is then kept itself. */
export function* joinRows(
  arrivals: Iterable<Arrival>,
  store: StateStore,
  joining: Joining,
  { watermark }: Moment,
): Generator<Row> {
  const { sides, isSemi } = joining;
  const matches = compileExpr(joining.condition, joining.columns);
  const timers = new Timers(store);
  const spanOf = (list: string): Span => store.get<Span>(`s${list}`) ?? [0, 0];
  for (const [key, [side, row]] of arrivals) {
    const [own, others] = [`${side}${key}`, `${1 - side}${key}`];
    let isMatched = false;
    for (let [number, next] = spanOf(others); number < next && !(isSemi && side === 0 && isMatched); number++) {
      const name = `r${others} ${number}`;
      const other = store.get<Kept>(name);
      if (!other || (isSemi && side === 1 && other[1])) continue;
      const joined = side === 0 ? [...row, ...other[0]] : [...other[0], ...row];
      if (matches(joined) !== true) continue;
      isMatched = true;
      if (!other[1] && (sides[1 - side].keepsUnmatched || isSemi)) store.put(name, [other[0], true]);
      yield isSemi ? joined.slice(0, sides[0].width) : joined;
    }
    if (isSemi && side === 0 && isMatched) continue;
    const [first, next] = spanOf(own);
    const { time, keepsMs } = sides[side];
    store.put(`r${own} ${next}`, [row, isMatched]);
    store.put(`s${own}`, [first, next + 1]);
    store.rows++;
    // A row without a time meets nothing, so it is due at once.
    if (keepsMs !== undefined)
      timers.set(row[time] === null ? watermark : dueTimeOf(row[time]) + keepsMs, `r${own} ${next}`);
  }
  for (const [name] of timers.takeBefore(watermark + 1)) {
    const [list, side] = [name.slice(1, name.lastIndexOf(" ")), Number(name[1])];
    const [row, isMatched] = store.get<Kept>(name) as Kept;
    store.remove(name);
    store.rows--;
    let [first, next] = spanOf(list);
    while (first < next && !store.get(`r${list} ${first}`)) first++;
    if (first < next) store.put(`s${list}`, [first, next]);
    else store.remove(`s${list}`);
    if (isMatched || !sides[side].keepsUnmatched) continue;
    const nulls = new Array(sides[1 - side].width).fill(null);
    yield side === 0 ? [...row, ...nulls] : [...nulls, ...row];
  }
}

shipByName("stream-joins", { sideRows, joinRows }, "sql-streams");
