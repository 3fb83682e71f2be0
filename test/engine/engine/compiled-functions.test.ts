import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { ownContext, tempFolder } from "../../support/context.js";
import { spindle, writeProgram } from "../../support/submit.js";

test("tasks keep V8's split, and calls of any split give what they give in the driver", async () => {
  const sc = ownContext();
  const calls = (line) => {
    const own = { split: (at) => `own ${at}`, none: undefined };
    const inner = (text) => text.split(",");
    return [
      String(String.prototype.split).includes("[native code]"),
      line.trim().split(",")[1].split(" "),
      own.split(","),
      ["1.5", "0x10", ""].map(Number).concat(Number("-2"), Number("1,2".split(",")[1])),
      own.none?.deeper.split(","),
      (own.none ?? line).split(/,/),
      new Function(`return ${inner}`)()(line),
      line.concat(" 1.5 -0 1e3 7").split(" ").slice(2, 6).map(Number),
      line.concat(",2").split(",").slice(-2).map(Number),
    ];
  };
  expect(await sc.parallelize([" a,b c,"]).map(calls).collect()).toEqual([calls(" a,b c,")]);
  const withNumber = new Function("Number", 'return (text) => [Number(text), text.split(",").slice(1).map(Number)]');
  const shadowed = withNumber((text) => `own ${text}`);
  expect(await sc.parallelize(["3,4"]).map(shadowed).collect()).toEqual([["own 3,4", ["own 4"]]]);
  const splitting = (value) =>
    sc
      .parallelize([value])
      .map((line) => line.split(","))
      .collect();
  await expect(splitting(7)).rejects.toThrow("line.split is not a function");
  await expect(splitting(null)).rejects.toThrow("Cannot read properties of null (reading 'split')");

  const mistakes = [
    'return s.length.split(",")',
    'return s.split(",").map(Number)[0].split(",")',
    'return s.indexOf("1").split(",")',
    'const at = "length"; return s[at].split(",")',
    'return (s.length || "").split(",")',
    'return s.split(",").trim()',
    'return s.split(",")[0].trim().map(Number)',
    'return s.split(",")[9].trim()',
    'return s.split(",").map(Number).sum()',
    'const { a } = s.split(",")[9]',
    'const [a] = s.split(",")[9]',
    'for (const a of s.split(",").length);',
    "return Number(s).round(1)",
    "return (Number(s) / 2).round(1)",
    "return s.map((x) => x * 2)",
    "const a = null; return a.map((x) => x * 2)",
    "const a = [1]; return a.map((x) => x * 2).sum()",
    "const a = [1]; return a.map((x) => x * s.b.c)",
    "const a = new Float64Array(1); return a.map((x) => x * 2).concat([1])",
    "const a = [1]; return [a.map((x) => x * 2)].sum()",
    "const a = [1]; return (0, a.map((x) => x * 2)).sum()",
    'return [...s.split(",").map(Number)].sum()',
  ].map((code) => new Function("s", `try { ${code} } catch (error) { return error.message; }`));
  const messagesOf = (line) => mistakes.map((mistake) => mistake(line));
  expect(messagesOf("1,2")).not.toContain(undefined);
  expect(await sc.parallelize(["1,2"]).flatMap(messagesOf).collect()).toEqual(messagesOf("1,2"));
});

test("arithmetic in a map gives what it gives in the driver, on any receiver", async () => {
  const calls = (half) => {
    class Row extends Array {}
    const scaled = (values) => values.map((value, index, all) => value * half + index + all.length);
    const [growing, sparse] = [[1, 2], new Array(3).fill(4, 1)];
    const others = [Row.of(1), Float32Array.of(3), { map: (each) => each(1, 2, "abc") }].map(scaled);
    return [
      others.map((result) => `${result.constructor.name} ${result}`),
      Object.entries(scaled(sparse)),
      growing.map((value) => value + growing.push(half)),
      growing
        .map((value) => value / 4)
        .join()
        .split(",")
        .map(Number),
      new Function(`return ${(values) => values.map((value) => value - 1)}`)()([half]),
    ];
  };
  expect(await ownContext().parallelize([0.5]).map(calls).collect()).toStrictEqual([calls(0.5)]);
});

test("reading only the named fields changes no answer, and hides no bad record", async () => {
  const [sc, folder] = [ownContext(), tempFolder()];
  const rows = Array.from({ length: 900 }, (_, id) => ({ id, city: id % 50 ? `c${id % 7}` : 'a "b"', price: id / 4 }));
  const csv = rows.map(({ id, city, price }) => `${id},"${city.replaceAll('"', '""')}",${price}`);
  const sources = {
    csv: [
      ["id,city,price", ...csv],
      "1,c,oops",
      (path) => sc.csvFile(path, { schema: { id: "integer", price: "number" } }),
    ],
    json: [rows.map((row) => JSON.stringify(row)), '{"id":1,"city":"c","price":01}', (path) => sc.jsonFile(path)],
  };
  for (const [name, [lines, badLine, read]] of Object.entries(sources)) {
    const path = join(folder, name);
    const cities = (rdd) => rdd.filter((row) => row.id % 2 === 0).map(({ city }) => city);
    writeFileSync(path, lines.join("\n"));
    expect(await cities(read(path)).collect()).toEqual(cities(rows));
    const cached = read(path).cache();
    await cities(cached).count();
    expect(await cached.collect()).toEqual(rows);
    expect(
      await read(path)
        .filter((row) => row.id > 0)
        .collect(),
    ).toEqual(rows.slice(1));
    writeFileSync(path, `${[...lines, badLine].join("\n")}\n`);
    await expect(cities(read(path)).collect()).rejects.toThrow(`line ${lines.length + 1}`);
  }
});

test("a profile and a stage's page name the user's function by its file and line", async () => {
  const path = join(tempFolder(), "tasks.cpuprofile");
  const sc = ownContext("local[2]", {
    "spindle.profile": true,
    "spindle.profile.path": pathToFileURL(path).href,
    "spark.ui.enabled": true,
    "spark.ui.port": 0,
  });
  const [stages, metrics] = [[], []];
  sc.addSparkListener({
    onStageCompleted: (event) => stages.push(event),
    onTaskEnd: (event) => metrics.push(event.metrics),
  });
  function churn(seed) {
    let kept = [];
    for (let n = 0; n < 5e6; n++) kept = [n + seed, kept.length];
    return kept[0];
  }
  await sc.parallelize([1, 2], 2).map(churn).sum();
  const lines = readFileSync(import.meta.filename, "utf8").split("\n");
  const line = 1 + lines.findIndex((text) => text.startsWith("  function churn"));
  const place = `compiled-functions.test.ts:${line}`;
  expect(stages[0].functions).toContainEqual({ name: "churn", place, selfMs: expect.any(Number) });
  for (const { cpuMs, gcMs } of metrics) expect([cpuMs > 0, gcMs > 0]).toEqual([true, true]);
  const page = await (await fetch(`${sc.uiWebUrl}/stage?id=0`)).text();
  for (const text of [place, "CPU time", "GC time"]) expect(page).toContain(text);

  await sc.stop();
  const saved = readFileSync(path, "utf8");
  expect(saved).not.toContain("spindle-closure");
  const frames = JSON.parse(saved).nodes.map(({ callFrame }) => callFrame);
  expect(frames.find(({ functionName }) => functionName === "churn")).toMatchObject({
    url: import.meta.url,
    lineNumber: line - 1,
  });
});

test("a program that fails still saves its profile", async () => {
  const cwd = tempFolder();
  const source = `import { SparkContext } from "spindle";
    await new SparkContext().range(0, 1).count();
    throw new Error("later");`;
  const { code } = await spindle(["submit", "--master", "local[1]", "--profile", writeProgram(cwd, source)], { cwd });
  expect(code).toBe(1);
  expect(readFileSync(join(cwd, "tasks.cpuprofile"), "utf8")).toContain("count at app.ts:2");
});
