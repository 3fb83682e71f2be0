import { SparkContext } from "spindle";

const sc = new SparkContext();
const count = await sc.parallelize([1, 2, 3], 2).count();
if (sc.applicationAttemptId === "1") throw new Error("the first attempt fails");
console.log(`attempt ${sc.applicationAttemptId} counted ${count}`);
await sc.stop();
