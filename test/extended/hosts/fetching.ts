// Uses fetch(), axios and WebAssembly in the driver and in every thread of an executor, and reports the address space.
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import axios from "axios";
import { SparkContext } from "spindle";

const sizeMb = (pid: number) => Number(/VmSize:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;

async function ask(path: string) {
  const fetched = await (await fetch(`http://client:8000/${path}`)).text();
  return `${fetched} ${(await axios.get("http://client:8000/axios")).data}`;
}

const threads = Number(process.argv[2]);
const sc = new SparkContext();
const tasks = await sc
  .range(0, threads, 1, threads)
  .mapAsync(async (n) => {
    // The server answers none of these until it has them all, so each runs in a thread of its own.
    const answer = await ask(`together/${n}`);
    // YARN measures every three seconds.
    await sleep(3500);
    return { answer, mb: sizeMb(process.pid) };
  })
  .collect();
const memory = new WebAssembly.Memory({ initial: 1 });
memory.grow(1000);
const driver = { answer: await ask("driver"), mb: sizeMb(process.pid) + sizeMb(process.ppid) };
await sc.stop();
console.log(JSON.stringify({ tasks, driver, pages: memory.buffer.byteLength / 65_536 }));
