import { sparkSqlTests } from "../../../scripts/setup/spark-sql-tests.js";
import { tpcdsData, tpcdsScale } from "../../../scripts/setup/tpcds.js";
import { duckdbPython } from "../../../scripts/setup/tpch.js";

export default function setup() {
  sparkSqlTests();
  duckdbPython();
  tpcdsData(tpcdsScale);
}
