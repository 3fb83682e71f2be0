const uuid = "123e4567-e89b-42d3-a456-426614174000";
const timeuuid = "50554d6e-29bb-11e5-b345-feff819cdc9f";

/** For each type: CQL literals, which the server parses, and what a task should see of each. */
export const cqlSamples: [type: string, ...[literal: string, value: unknown][]][] = [
  ["ascii", ["'it''s'", "it's"], ["''", ""]],
  ["text", ["'é😀\n'", "é😀\n"], ["''", ""]],
  ["blob", ["0x00ff", Buffer.from([0, 255])], ["0x", Buffer.alloc(0)]],
  ["boolean", ["true", true], ["false", false]],
  ["tinyint", ["-128", -128], ["127", 127]],
  ["smallint", ["-32768", -32768], ["32767", 32767]],
  ["int", ["-2147483648", -(2 ** 31)], ["2147483647", 2 ** 31 - 1]],
  ["bigint", ["-9223372036854775808", -(2n ** 63n)], ["9007199254740993", 2n ** 53n + 1n]],
  ["varint", [`-${10n ** 50n}`, -(10n ** 50n)], ["128", 128n], ["-129", -129n], ["0", 0n], ["-128", -128n]],
  ["float", ["0.1", Math.fround(0.1)], ["NaN", Number.NaN], ["-Infinity", -Infinity]],
  ["double", ["-0.0", -0], ["4.9e-324", 5e-324], ["NaN", Number.NaN]],
  [
    "decimal",
    ["12.50", "12.50"],
    ["-0.001", "-0.001"],
    ["12E+30", "12E+30"],
    ["-1E-2000000000", "-1E-2000000000"],
    ["-123456789012345678901234567890.000000000000000000001", "-123456789012345678901234567890.000000000000000000001"],
  ],
  [
    "timestamp",
    ["'2024-03-10 02:30:00.123+0000'", new Date("2024-03-10T02:30:00.123Z")],
    ["-1", new Date(-1)],
    ["9223372036854775807", 2n ** 63n - 1n],
  ],
  [
    "date",
    ["'2024-02-29'", "2024-02-29"],
    ["'0001-01-01'", "0001-01-01"],
    ["0", "-5877641-06-23"],
    ["4294967295", "+5881580-07-11"],
  ],
  ["time", ["'23:59:59.999999999'", "23:59:59.999999999"], ["'00:00:00'", "00:00:00.000000000"]],
  [
    "duration",
    ["1y2mo3d4ns", { months: 14, days: 3, nanoseconds: 4n }],
    ["-200d2562047h", { months: 0, days: -200, nanoseconds: -2562047n * 3_600_000_000_000n }],
    ["64ns", { months: 0, days: 0, nanoseconds: 64n }],
  ],
  ["uuid", [uuid, uuid]],
  ["timeuuid", [timeuuid, timeuuid]],
  ["inet", ["'127.0.0.9'", "127.0.0.9"], ["'2001:db8:0:0:1:0:0:0'", "2001:db8:0:0:1::"], ["'::1'", "::1"]],
  ["list<int>", ["[3, 1, 3]", [3, 1, 3]], ["[]", null]],
  ["frozen<list<text>>", ["[]", []], ["['']", [""]]],
  ["set<double>", ["{0.0, -0.0}", [-0, 0]]],
  ["map<text, bigint>", ["{'__proto__': 1}", new Map([["__proto__", 1n]])]],
  [
    "map<frozen<list<date>>, frozen<set<timestamp>>>",
    [
      "{['2020-01-01']: {5}, []: {}}",
      new Map([
        [[], []],
        [["2020-01-01"], [new Date(5)]],
      ]),
    ],
  ],
  ["tuple<int, decimal, text>", ["(1, 1.0, null)", [1, "1.0", null]], ["(null, null, '')", [null, null, ""]]],
  [
    "settings",
    [`{"Size": 1, constructor: [2]}`, { Size: 1, constructor: [2n] }],
    [`{"Size": 3}`, { Size: 3, constructor: null }],
  ],
  ["list<frozen<settings>>", [`[{"Size": 1}]`, [{ Size: 1, constructor: null }]]],
  ["vector<float, 2>", ["[1.5, -2]", [1.5, -2]]],
  ["vector<text, 2>", [`['a', '${"b".repeat(200)}']`, ["a", "b".repeat(200)]]],
  ["vector<smallint, 2>", ["[1, -2]", [1, -2]]],
];

/** Its name starts like that of a set. */
export const userType = `CREATE TYPE settings ("Size" int, constructor frozen<list<varint>>)`;
