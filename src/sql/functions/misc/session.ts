import { userInfo } from "node:os";
import { literal } from "../../plan/expression.js";
import { stringType, typeName, voidType } from "../../types/data-type.js";
import { add, multiply } from "../../types/exact.js";
import type { Family } from "../binding/family.js";
import { fail } from "../errors.js";

/** The release of Spark whose SQL this is. */
const sparkVersion = "4.2.0";

export const sessionFunctions: Family = {
  typeof: {
    doc: "The value's type, as text.",
    takes: "value: any",
    expand: ({ types }) => literal(typeName(types[0]), stringType),
  },
  version: {
    doc: "The release of Spark whose SQL Spindle follows, and the word `spindle`.",
    takes: "",
    expand: () => literal(`${sparkVersion} spindle`, stringType),
  },
  "current_user user session_user": {
    doc: "The name of the user who runs the program.",
    takes: "",
    expand: () => literal(process.env.SPARK_USER ?? process.env.HADOOP_USER_NAME ?? userInfo().username, stringType),
  },
  spark_partition_id: {
    doc: "The number of the partition that the row is in.",
    label: "SPARK_PARTITION_ID",
    takes: "",
    gives: "int",
    nulls: "never",
    volatile: true,
    make:
      (_, { partitionId }) =>
      () =>
        partitionId,
  },
  monotonically_increasing_id: {
    doc: "A number that is unique and rises from row to row, with gaps between partitions.",
    takes: "",
    gives: "bigint",
    nulls: "never",
    volatile: true,
    make(_, { partitionId }) {
      const first = multiply(partitionId, 2 ** 33);
      let count = 0;
      return () => add(first, count++);
    },
  },
  raise_error: {
    doc: "Fails the query with this message.",
    takes: "message: string lit",
    gives: () => voidType,
    takesNulls: true,
    volatile: true,
    run: (message: string | null) => fail("USER_RAISED_EXCEPTION", String(message)),
  },
  assert_true: {
    doc: "Null if the condition is true. Otherwise it fails the query.",
    takes: "condition: boolean, message?: string lit",
    expand(site) {
      site.names[1] ??= `'${site.names[0]}' is not true!`;
      const message = site.args[1] ?? literal(site.names[1], stringType);
      return site.call("if", site.args[0], literal(null, voidType), site.call("raise_error", message));
    },
  },
};
