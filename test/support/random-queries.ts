// Seeded random SQL over three small tables. Values are small and doubles are halves, so no query overflows or
// depends on the order of a sum, and every engine must give the same rows.

type Kind = "int" | "long" | "decimal" | "double" | "string" | "date" | "boolean";
type Scope = { name: string; kind: Kind }[];

const kinds: Kind[] = ["int", "int", "int", "long", "decimal", "double", "string", "string", "date", "boolean"];
const sqlTypes = {
  int: "int",
  long: "bigint",
  decimal: "decimal(9,2)",
  double: "double",
  string: "string",
  date: "date",
  boolean: "boolean",
};
const tableColumns: Scope = [
  { name: "k", kind: "int" },
  { name: "n", kind: "int" },
  { name: "big", kind: "long" },
  { name: "price", kind: "decimal" },
  { name: "x", kind: "double" },
  { name: "s", kind: "string" },
  { name: "d", kind: "date" },
  { name: "flag", kind: "boolean" },
];
const tableRows = { ta: 24, tb: 13, tc: 6 };

export class RandomSql {
  private names = 0;
  private commonTables: { name: string; columns: Scope }[] = [];

  constructor(private state: number) {}

  private below(limit: number) {
    this.state = (this.state + 0x9e3779b9) | 0;
    let mixed = Math.imul(this.state ^ (this.state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) % limit;
  }

  private chance(percent: number) {
    return this.below(100) < percent;
  }

  private pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)];
  }

  private some<T>(least: number, most: number, make: () => T): T[] {
    return Array.from({ length: least + this.below(most - least + 1) }, make);
  }

  private literal(kind: Kind) {
    return {
      int: () => `${this.below(8) - 1}`,
      long: () => this.pick(["0L", "1L", "3L", "-2L", "9007199254740993L", "9007199254740992L", "4000000000L"]),
      decimal: () => this.pick(["0.00", "1.50", "2.25", "-3.10", "99.99", "1234567.89", "3.00"]),
      double: () => `${this.below(12) / 2 - 1}D`,
      string: () => `'${this.pick(["", "a", "ab", "b", "B", "abc", "é", "中文", "😀", "a b"])}'`,
      date: () => `date'2024-0${1 + this.below(3)}-${this.pick(["01", "15", "29"])}'`,
      boolean: () => this.pick(["true", "false"]),
    }[kind]();
  }

  /** The query that gives each table's rows. */
  tables() {
    const cell = ({ kind }) => `cast(${this.chance(15) ? "null" : this.literal(kind)} as ${sqlTypes[kind]})`;
    const row = () => `(${tableColumns.map(cell)})`;
    const names = tableColumns.map(({ name }) => name);
    return Object.fromEntries(
      Object.entries(tableRows).map(([name, rows]) => [
        name,
        `select * from values ${this.some(rows, rows, row)} as t(${names})`,
      ]),
    );
  }

  private column(scope: Scope, kind: Kind) {
    const fitting = scope.filter((column) => column.kind === kind);
    return fitting.length > 0 ? this.pick(fitting).name : this.literal(kind);
  }

  private value(scope: Scope, kind: Kind, depth: number): string {
    if (depth <= 0 || this.chance(45)) return this.chance(88) ? this.column(scope, kind) : this.literal(kind);
    const of = (other = kind) => this.value(scope, other, depth - 1);
    const own = {
      int: [
        () => `(${of()} ${this.pick(["+", "-"])} ${of()})`,
        () => `(${of()} % 3)`,
        () => `length(${of("string")})`,
        () => `month(${of("date")})`,
      ],
      long: [() => `(${of()} + ${of("int")})`, () => `(${of()} div 2)`, () => `cast(${of("int")} as bigint)`],
      decimal: [
        () => `(${of()} + ${of()})`,
        () => `(${of()} * ${of("int")})`,
        () => `round(try_divide(${of()}, ${of("int")}), 2)`,
      ],
      double: [() => `(${of()} + ${of()})`, () => `(${of("int")} / 2)`],
      string: [
        () => `(${of()} || ${of()})`,
        () => `upper(${of()})`,
        () => `substring(${of()}, 1, 1)`,
        () => `cast(${of("int")} as string)`,
      ],
      date: [() => `date_add(${of()}, ${this.below(20)})`, () => `last_day(${of()})`],
      boolean: [() => this.condition(scope, depth - 1)],
    }[kind];
    const anyKind = [
      () => `coalesce(${of()}, ${of()})`,
      () => `case when ${this.condition(scope, depth - 1)} then ${of()}${this.chance(60) ? ` else ${of()}` : ""} end`,
      () => `nullif(${of()}, ${of()})`,
    ];
    return this.pick([...own, ...anyKind])();
  }

  private condition(scope: Scope, depth: number): string {
    const kind = this.pick(scope).kind;
    const of = () => this.value(scope, kind, depth - 1);
    const simple = [
      () => `(${of()} ${this.pick(["=", "<>", "<", "<=", ">", ">=", "<=>"])} ${of()})`,
      () => `(${of()} ${this.pick(["<>", "<", ">="])} ${this.literal(kind)})`,
      () => `(${of()} is ${this.pick(["", "not ", "not "])}null)`,
      () =>
        `(${of()} ${this.pick(["", "not "])}in (${this.some(1, 4, () => (this.chance(8) ? "null" : this.literal(kind)))}))`,
      () =>
        `(${this.value(scope, "string", depth - 1)} ${this.pick(["", "not "])}like '${this.pick(["a%", "%b", "%b%", "_"])}')`,
    ];
    const nested = () => this.condition(scope, depth - 1);
    const compound = [
      () => `(${nested()} and ${nested()})`,
      () => `(${nested()} or ${nested()})`,
      () => `(not ${nested()})`,
    ];
    return this.pick(depth > 0 && this.chance(35) ? compound : simple)();
  }

  private link(left: Scope, right: Scope) {
    const shared = left.filter(({ kind }) => right.some((other) => other.kind === kind));
    if (shared.length === 0) return this.condition([...left, ...right], 1);
    const { name, kind } = this.pick(shared);
    return `${name} ${this.pick(["=", "=", "=", "=", "<=>", "<"])} ${this.column(right, kind)}`;
  }

  private aggregate(scope: Scope, kind: Kind) {
    const of = (other = kind) => this.value(scope, other, 1);
    const distinct = this.chance(25) ? "distinct " : "";
    const own = {
      long: [() => "count(*)", () => `count(${distinct}${of(this.pick(kinds))})`, () => `sum(${distinct}${of("int")})`],
      decimal: [() => `sum(${distinct}${of()})`, () => `avg(${distinct}${of()})`],
      double: [() => `sum(${of()})`],
    }[kind as string];
    return this.pick([...(own ?? []), () => `${this.pick(["min", "max"])}(${of()})`])();
  }

  private filtered(scope: Scope, aggregate: string) {
    return this.chance(15) ? `${aggregate} filter (where ${this.condition(scope, 0)})` : aggregate;
  }

  /** The FROM and WHERE of a subquery, which mostly names the outer row. */
  private correlated(outer: Scope, depth: number) {
    const from = this.table(depth - 1);
    const parts = [
      ...this.some(this.chance(80) ? 1 : 0, 1, () => this.link(outer, from.scope)),
      ...this.some(0, 1, () =>
        depth > 1 && this.chance(30) ? this.subqueryTest(from.scope, depth - 1) : this.condition(from.scope, 1),
      ),
    ];
    return { scope: from.scope, text: `from ${from.text}${parts.length > 0 ? ` where ${parts.join(" and ")}` : ""}` };
  }

  private scalarSubquery(outer: Scope, kind: Kind, depth: number) {
    const { scope, text } = this.correlated(outer, depth);
    if (this.chance(15)) {
      const column = this.column(scope, kind);
      return `(select ${column} as v ${text} order by v desc limit 1)`;
    }
    return `(select ${this.aggregate(scope, kind)} ${text}${this.chance(15) ? " having count(*) < 2" : ""})`;
  }

  private subqueryTest(outer: Scope, depth: number) {
    const { name, kind } = this.pick(outer);
    if (this.chance(30)) return `${name} ${this.pick(["=", "<", ">="])} ${this.scalarSubquery(outer, kind, depth)}`;
    const { scope, text } = this.correlated(outer, depth);
    const not = this.pick(["", "not "]);
    const test = this.chance(50)
      ? `${not}exists (select 1 ${text})`
      : `${name} ${not}in (select ${this.column(scope, kind)} ${text})`;
    return this.chance(20) ? `(${test} or ${this.condition(outer, 0)})` : test;
  }

  private table(depth: number): { text: string; scope: Scope } {
    const alias = `t${this.names++}`;
    const as = (text: string, columns: Scope) => ({
      text: `${text} ${alias}`,
      scope: columns.map(({ name, kind }) => ({ name: `${alias}.${name}`, kind })),
    });
    if (depth > 0 && this.chance(40)) {
      const { text, columns } = this.select(depth - 1);
      return as(`(${text})`, columns);
    }
    const common = this.commonTables.length > 0 && this.chance(50) && this.pick(this.commonTables);
    return common ? as(common.name, common.columns) : as(this.pick(Object.keys(tableRows)), tableColumns);
  }

  private from(depth: number) {
    let { text, scope } = this.table(depth);
    for (let joins = this.pick([0, 0, 1, 1, 1, 2, 3]); joins > 0; joins--) {
      const right = this.table(depth);
      const type = this.pick(["inner", "inner", "inner", "left", "left", "right", "full", "semi", "anti"]);
      const on = [
        this.link(scope, right.scope),
        ...this.some(0, 1, () => this.condition([...scope, ...right.scope], 1)),
      ];
      text += ` ${type} join ${right.text} on ${on.join(" and ")}`;
      if (type !== "semi" && type !== "anti") scope = [...scope, ...right.scope];
    }
    if (depth > 0 && this.chance(10)) {
      const [inner, alias] = [this.correlated(scope, 1), `t${this.names++}`];
      text += ` join lateral (select count(*) as v ${inner.text}) ${alias}`;
      scope = [...scope, { name: `${alias}.v`, kind: "long" }];
    }
    return { text, scope };
  }

  /** Only functions and frames whose result does not depend on the order of ties. */
  private windowed(scope: Scope, kind: Kind) {
    const partition = this.chance(70) ? `partition by ${this.pick(scope).name} ` : "";
    const order = `order by ${this.pick(scope).name} ${this.pick(["", "desc", "nulls last"])}`;
    if (kind === "int") return `${this.pick(["rank", "dense_rank"])}() over (${partition}${order})`;
    const frames = ["", order, `${order} range between current row and unbounded following`];
    const key = scope.find((column) => column.kind === "int");
    if (key) frames.push(`order by ${key.name} ${this.pick(["", "desc"])} range between 1 preceding and 2 following`);
    return `${this.aggregate(scope, kind).replace("distinct ", "")} over (${partition}${this.pick(frames)})`;
  }

  private select(depth: number, wanted = this.some(1, 4, () => this.pick(kinds))): { text: string; columns: Scope } {
    const columns = wanted.map((kind, place) => ({ name: `c${place}`, kind }));
    if (depth > 0 && this.chance(15)) {
      const operation = this.pick([
        "union all",
        "union all",
        "union",
        "intersect",
        "intersect all",
        "except",
        "except all",
      ]);
      return {
        text: `(${this.select(depth - 1, wanted).text}) ${operation} (${this.select(depth - 1, wanted).text})`,
        columns,
      };
    }
    const { text: from, scope } = this.from(depth);
    const tests = this.some(0, 2, () =>
      depth > 0 && this.chance(40) ? this.subqueryTest(scope, depth) : this.condition(scope, 2),
    );
    let tail = tests.length > 0 ? ` where ${tests.join(" and ")}` : "";
    let item = (kind: Kind) => {
      if (depth > 0 && this.chance(12))
        return kind === "boolean" ? this.subqueryTest(scope, 1) : this.scalarSubquery(scope, kind, depth);
      return this.chance(12) ? this.windowed(scope, kind) : this.value(scope, kind, 2);
    };
    if (this.chance(35)) {
      const keys = [...new Set(this.some(0, 2, () => this.pick(scope)))];
      const list = keys.map(({ name }) => name).join(", ");
      if (keys.length > 0) tail += ` group by ${this.pick([list, list, list, `rollup(${list})`, `cube(${list})`])}`;
      if (keys.length > 0 && this.chance(25)) tail += ` having count(*) ${this.pick(["> 1", "< 3"])}`;
      item = (kind) =>
        keys.some((key) => key.kind === kind)
          ? this.column(keys, kind)
          : this.filtered(scope, this.aggregate(scope, kind));
    }
    if (this.chance(12))
      tail += ` order by ${columns.map(({ name }) => `${name} ${this.pick(["", "desc"])}`)} limit ${1 + this.below(9)}`;
    const items = columns.map(({ name, kind }) => `${item(kind)} as ${name}`);
    return { text: `select ${this.chance(12) ? "distinct " : ""}${items.join(", ")} from ${from}${tail}`, columns };
  }

  query() {
    this.names = 0;
    this.commonTables = [];
    if (this.chance(80)) return this.select(this.pick([1, 1, 2])).text;
    const { text, columns } = this.select(0);
    this.commonTables = [{ name: "common", columns }];
    return `with common as (${text}) ${this.select(1).text}`;
  }
}
