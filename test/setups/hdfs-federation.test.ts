import { describe, test } from "vitest";
import { expectJobsAcrossRouter, mountFar, routerPlan } from "./hdfs-router.js";
import { testFilesIn, useCluster } from "./support.js";

describe("HDFS federation behind a Router", () => {
  const clusterOf = useCluster("hdfs-federation", { version: "3.3", plan: routerPlan }, mountFar);

  testFilesIn("/far", clusterOf);

  test("word count reads from one nameservice and writes to the other, in both deploy modes", () =>
    expectJobsAcrossRouter(clusterOf()));
});
