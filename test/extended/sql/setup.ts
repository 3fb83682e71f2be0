import { sparkSqlTests } from "../../../scripts/setup/spark-sql-tests.js";
import { tpcdsData, tpcdsScale } from "../../../scripts/setup/tpcds.js";

export default function setup() {
  sparkSqlTests();
  tpcdsData(tpcdsScale);
}
