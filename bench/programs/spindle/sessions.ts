import { printAnswer } from "../protocol.js";
import { start } from "./context.js";

interface Event {
  user: string;
  time: number;
  page: string;
}

const pauseSeconds = 1800;
const { sc, finish } = await start();

const totals = await sc
  .jsonFile<Event>(process.argv[2])
  .map((event): [string, [number, string]] => [event.user, [event.time, event.page]])
  .groupByKey()
  .map(([, visits]) => {
    visits.sort((a, b) => a[0] - b[0]);
    const firsts = visits.filter(([time], index) => index === 0 || time - visits[index - 1][0] > pauseSeconds);
    return [firsts.length, firsts.filter(([, page]) => page.startsWith("/shop")).length];
  })
  .reduce((a, b) => [a[0] + b[0], a[1] + b[1]]);

printAnswer(totals);
await finish();
