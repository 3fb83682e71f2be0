/** Input for examples/churn-model.ts: those who call more than five times leave. */
export const customersCsv = `plan,calls,left\n${Array.from({ length: 150 }, (_, n) => `${["basic", "plus", "pro"][n % 3]},${n % 10},${Number(n % 10 > 5)}\n`).join("")}`;
export const churnOutput = "area under ROC\t1.00\n1 calls\t0\n9 calls\t1\n";
