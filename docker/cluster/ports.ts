import { randomInt } from "node:crypto";
import { createServer } from "node:net";

const blockSize = 50;
// Below the range that the kernel gives to outgoing connections, so that a restarted daemon finds its ports free.
const lowestPort = 12_000;
const blocks = 400;
/** A server binds its ports seconds after they were picked, and until then they still look free. */
const picked = new Set<number>();

function isFree(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const server = createServer();
    server.once("error", () => resolve(false));
    server.listen(port, "127.0.0.1", () => server.close(() => resolve(true)));
  });
}

/** The first of enough consecutive free loopback ports for a cluster. */
export async function freePortBlock(): Promise<number> {
  for (let attempt = 0; attempt < 100; attempt++) {
    const first = lowestPort + randomInt(blocks) * blockSize;
    if (picked.has(first)) continue;
    picked.add(first);
    const free = await Promise.all(Array.from({ length: blockSize }, (_, index) => isFree(first + index)));
    if (free.every(Boolean)) return first;
  }
  throw new Error(`Found no ${blockSize} consecutive free ports on loopback.`);
}
