export interface Query {
  readonly name: string;
  readonly text: string;
  /** Set for one whose rows are written as Parquet: a query of those files, as the table `written`. */
  readonly check?: string;
}

const wideColumns = Array.from({ length: 100 }, (_, place) => `c${place}`);

/** A third as many rows as `orders`, with integers, decimals, doubles and strings in turn. */
export const wideTable = `select ${wideColumns
  .map((name, place) => {
    const number = `(o_orderkey * ${2 * place + 7} + o_custkey) % ${1000 + 37 * place}`;
    const forms = [
      `cast(${number} as int)`,
      `cast(${number} / 7 as decimal(9, 2))`,
      `${number} / 8`,
      `concat('v', ${number})`,
    ];
    return `${forms[place % 4]} as ${name}`;
  })
  .join(", ")} from orders where o_orderkey % 3 = 0`;

const overAllColumns = wideColumns.map((name, place) => `${place % 4 === 3 ? "max" : "sum"}(${name}) as ${name}`);

/** What TPC-H has little of. Each ends in a few rows, so that fetching them costs nothing. */
export const furtherQueries: readonly Query[] = [
  {
    name: "string-groups",
    text: `select count(*) as groups, max(n) as most, sum(length(o_comment)) as letters
      from (select o_comment, count(*) as n from orders group by o_comment) t`,
  },
  {
    name: "string-join",
    text: `select count(*) as pairs, sum(p_size) as size, sum(ps_availqty) as quantity
      from partsupp join (select p_size, o_comment from orders join part on o_custkey = p_partkey) t
      on substring(ps_comment, 1, 30) = substring(o_comment, 1, 30)`,
  },
  {
    name: "many-groups",
    text: `select count(*) as groups, max(n) as most, max(total) as largest
      from (select count(*) as n, sum(l_extendedprice) as total from lineitem group by l_partkey, l_shipdate) t`,
  },
  {
    name: "count-distinct",
    text: "select l_shipmode, count(distinct l_partkey) as parts from lineitem group by l_shipmode order by l_shipmode",
  },
  {
    name: "window-rank",
    text: `select place, count(*) as n, sum(o_totalprice) as total
      from (select o_totalprice, rank() over (partition by o_custkey order by o_totalprice desc) as place from orders) t
      group by place order by place`,
  },
  {
    name: "window-frames",
    text: `select max(running) as running, sum(recent) as recent, sum(previous) as previous from (
        select sum(o_totalprice) over w as running, lag(o_custkey) over w as previous,
          max(o_totalprice) over (partition by o_clerk order by o_orderdate, o_orderkey rows 9 preceding) as recent
        from orders window w as (partition by o_clerk order by o_orderdate, o_orderkey)) t`,
  },
  { name: "wide-table", text: `select c0 % 10 as digit, ${overAllColumns.join(", ")} from wide group by 1 order by 1` },
  {
    name: "write-sorted",
    text: "select * from orders order by o_clerk, o_totalprice",
    check:
      "select count(*), sum(o_totalprice), sum(length(o_comment)), min(o_orderdate), count(distinct o_clerk) from written",
  },
  {
    name: "write-parquet",
    text: "select * from lineitem",
    check:
      "select count(*), sum(l_extendedprice), sum(l_orderkey), sum(length(l_comment)), max(l_shipdate) from written",
  },
];
