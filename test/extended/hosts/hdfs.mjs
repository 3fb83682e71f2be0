// The tests' own HDFS client, which runs on the client host and shares no code with Spindle.
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";

const [command, path, argument] = process.argv.slice(2);

// Not fetch(), which fails on the "100 Continue" that a DataNode sends unasked.
async function send(url, method, body) {
  const [reply] = await once(request(url, { method, agent: false }).end(body), "response");
  const answer = await text(reply);
  if (reply.statusCode >= 400) throw new Error(`${url}: ${answer}`);
  return { answer, next: reply.statusCode === 307 && reply.headers.location };
}

async function ask(file, query, body) {
  const method = body ? "PUT" : "GET";
  const { answer, next } = await send(`http://master:9870/webhdfs/v1${file}?user.name=root&${query}`, method);
  return next ? (await send(next, method, body)).answer : answer;
}

const result = {};
if (command === "put") {
  for (const name of readdirSync(argument)) {
    await ask(`${path}/${name}`, "op=CREATE&overwrite=true", readFileSync(`${argument}/${name}`));
  }
  for (const name of readdirSync(argument)) {
    // A file is closed as soon as the NameNode has heard of one replica.
    for (;;) {
      const { BlockLocations } = JSON.parse(await ask(`${path}/${name}`, "op=GETFILEBLOCKLOCATIONS"));
      result[name] = BlockLocations.BlockLocation[0].topologyPaths;
      if (result[name].length >= 2) break;
      await sleep(200);
    }
  }
} else {
  for (const { pathSuffix: name, type } of JSON.parse(await ask(path, "op=LISTSTATUS")).FileStatuses.FileStatus) {
    if (type !== "FILE") continue;
    result[name] = await ask(`${path}/${name}`, `op=OPEN&excludedatanodes=${argument}`);
  }
}
console.log(JSON.stringify(result));
