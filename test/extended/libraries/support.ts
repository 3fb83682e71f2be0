import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as ml from "spindle/ml";
import { expect } from "vitest";
import { cachedFolder } from "../../../scripts/setup/cache.js";
import { learningPackages, learningPython } from "../../../scripts/setup/learning.js";
import { sparkPython } from "../../../scripts/setup/spark.js";

const judge = (name) => join(import.meta.dirname, "judges", name);
export const readJson = (...path) => JSON.parse(readFileSync(join(...path), "utf8"));

/** The folder of the data sets, and of what scikit-learn and NetworkX expect. */
export function dataSets() {
  const version = createHash("sha1")
    .update(readFileSync(judge("data_sets.py")))
    .digest("hex")
    .slice(0, 8);
  return cachedFolder(`learning-data-${version}`, (draft) =>
    execFileSync(learningPython(), [judge("data_sets.py"), draft]),
  );
}

export function askSpark(folder) {
  const env = {
    ...process.env,
    PYTHONPATH: learningPackages(),
    PYSPARK_PYTHON: sparkPython(),
    // PySpark's default seed is the hash of a class's name, which Python otherwise changes from run to run.
    PYTHONHASHSEED: "0",
    SPARK_LOCAL_IP: "127.0.0.1",
  };
  execFileSync(sparkPython(), [judge("ask_spark.py"), folder], { env, cwd: folder, stdio: "pipe", maxBuffer: 2 ** 28 });
  return readJson(folder, "answers.json");
}

export function build([name, { grid, ...params }]) {
  for (const key of ["classifier", "estimator", "evaluator"]) if (params[key]) params[key] = build(params[key]);
  if (params.scalingVec) params.scalingVec = ml.Vectors.dense(params.scalingVec);
  if (grid) params.estimatorParamMaps = new ml.ParamGridBuilder().addGrid(params.estimator, ...grid).build();
  return new (Reflect.get(ml, name))(params);
}

export function plain(value) {
  if (value?.toRows) return value.toRows();
  if (value?.toArray) return value.toArray();
  return Array.isArray(value) ? value.map(plain) : Number.isNaN(value) ? null : value;
}

/** Numbers may differ by `tolerance` of their size, or of `floor` if they are smaller. */
export function expectNear(actual, expected, tolerance, floor = 1) {
  const differences = [];
  const compare = (a, b, path) => {
    if (typeof b === "object" && b !== null && typeof a === "object" && a !== null) {
      for (const key of new Set([...Object.keys(a), ...Object.keys(b)]))
        compare(plain(a[key]), b[key], `${path}/${key}`);
    } else if (
      a !== b &&
      !(typeof a === "number" && typeof b === "number" && Math.abs(a - b) <= tolerance * Math.max(floor, Math.abs(b)))
    ) {
      differences.push(`${path}: ${a} is not ${b}`);
    }
  };
  compare(plain(actual), expected, "");
  expect(differences.slice(0, 5)).toEqual([]);
}
