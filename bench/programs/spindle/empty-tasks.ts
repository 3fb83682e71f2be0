import { printAnswer } from "../protocol.js";
import { start } from "./context.js";

const tasks = Number(process.argv[2]);
const { sc, finish } = await start();
printAnswer(await sc.range(0, tasks, 1, tasks).count());
await finish();
